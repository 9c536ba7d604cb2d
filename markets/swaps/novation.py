"""A fund's swap follows its lives to their buyer, who pays the fund its value."""

import numpy as np

from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.ledger import Outside
from agents.fund import Offer
from agents.insurer import Insurer
from markets.auction.placement import Deals
from markets.swaps.contracts import StaticSwap


def novate(deals: Deals, funds: FundBalanceSheets) -> None:
    places = [
        at for at, scheme in enumerate(deals.offers.schemes.tolist()) if scheme in funds.hedgers
    ]
    if places:
        with funds.industry.changing("risk_transfer"):
            for place in places:
                _hand_over(deals.offers.each[place], deals.buyers[place], funds)


def _hand_over(offer: Offer, buyer: Insurer, funds: FundBalanceSheets) -> None:
    """The buyer takes over the loading too, as far as the capital that the swap frees covers it."""
    fund, book, industry = offer.fund, buyer.book, funds.industry
    lot = book.first_new + int(np.argmax(book.schemes[book.first_new :] == fund.scheme))
    account = fund.account if fund.retained else Outside.SPONSORS
    for swap in industry.contracts_of(fund):
        assert isinstance(swap, StaticSwap)
        assumed, leg = swap.split_off(offer.share / (fund.retained + offer.share))
        industry.post(swap)
        size, before = assumed.totals(industry.basis.schemes).public, buyer.sheet
        ceded = book.lots(np.array([lot]), np.array([size / offer.size]))
        StaticSwap(buyer, swap.taker, ceded, assumed, leg).sign(industry)
        freed = before.required_capital - buyer.sheet.required_capital
        loading = min(funds.swap_credits.item(fund.scheme) * size, freed)
        value = before.best_estimate - buyer.best_estimate
        industry.ledger.pay(buyer.account, account, value + loading)
    if not fund.retained:
        del funds.hedgers[fund.scheme]
