"""Moving schemes from their funds to their buyers, at the auction or by a market's `transfer`."""

from itertools import compress

import numpy as np

from agents.accounts.book import Lots
from agents.accounts.contract import Sale
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.industry import Cause
from agents.firm import Firm
from agents.fund import Offer
from markets.outcomes import Deals


def complete(deals: Deals, funds: FundBalanceSheets, prior_variance: float, cause: Cause) -> None:
    """Move the premiums and the pensions, and then the contracts that cover those pensions.

    A buyer that is not informed gives each valuation the variance `prior_variance`. The journal
    attributes the deals to `cause`.
    """
    industry, sold = funds.industry, deals.offers
    accounts = np.array([buyer.account for buyer in deals.buyers], dtype=np.intp)
    funds.sell(sold.schemes, sold.shares, sold.buy_ins, deals.prices * sold.sizes, accounts)
    for offer in compress(sold.each, (funds.retained[sold.schemes] == 0).tolist()):
        offer.fund.remove()
    lots: dict[int, int] = {}
    for buyer, places in deals.by_buyer.items():
        lots |= {place: lot for lot, place in enumerate(places, len(buyer.book))}
        own, variance = np.array(places), 0.0 if buyer.informed else prior_variance
        industry.insure(buyer, sold.schemes[own], sold.shares[own], deals.reserved[own], variance)
    industry.attribute(cause)
    for place, (offer, buyer) in enumerate(zip(sold.each, deals.buyers, strict=True)):
        if offer.fund.scheme in funds.hedgers:
            _novate(offer, buyer, buyer.book.lots(np.array([lots[place]]), np.ones(1)))


def _novate(offer: Offer, buyer: Firm, lots: Lots) -> None:
    """Pass a fund's contracts to the buyer along with the pensions that they cover.

    Once the fund has sold everything, its sponsor takes any assets that are left.
    """
    fund, industry = offer.fund, buyer.industry
    sale = Sale(buyer, lots, offer.share / (fund.retained + offer.share))
    for contract in industry.contracts_of(fund):
        contract.novate(sale, industry)
    if not fund.retained:
        fund.sheets.from_sponsors("top_up", -fund.assets, fund.scheme)
        del fund.sheets.hedgers[fund.scheme]
