"""Tracking individual funds and firms: those that a scenario adds, and a sample for charts."""

import math
from collections.abc import Iterable
from math import nan
from typing import Any

import numpy as np

from abm.columns import ADDED_INSURERS
from abm.scenario import Scenario
from abm.setup.marketplace import Trading
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import Status
from agents.firm import Firm
from longevity_common.arrays import Floats
from markets.market import MarketContext
from markets.outcomes import AuctionOutcome, Row

_MOST_OTHERS, _MOST_OFFERS, _LARGEST = 800, 600, 50


def offers_by_size(auction: AuctionOutcome) -> list[tuple[float, ...]]:
    """Count offers, deals, offers priced out and offers that run on, in size bands of 10 times."""
    groups = auction.offered, auction.deals.offers, auction.priced_out, auction.run_on
    powers = [np.floor(np.log10(each.sizes)).astype(int) for each in groups]
    if not len(powers[0]):
        return []
    low, high = powers[0].min(), powers[0].max()
    counts = [np.bincount(each - low, minlength=high - low + 1).tolist() for each in powers]
    rows = zip(range(low, high + 1), *counts, strict=True)
    return [(10.0**power, *row) for power, *row in rows if row[0]]


def shareholders_row(firm: Firm, sources: Row) -> Row:
    """Return shareholders' opening stake in a firm and their profit.

    If the firm defaults, they lose exactly that stake.
    """
    stake = firm.opening.own_funds
    profit = sum(sources.values()) - sources["own_funds_shareholders"]
    lost_all = firm.status is Status.DEFAULTED
    return {"opening_own_funds": stake, "profit": -stake if lost_all else profit}


def added_insurers(scenario: Scenario, firm_rows: Iterable[Row]) -> Row:
    """Return the yearly columns of each insurer in `insurers.add`, which are 0 in its absence."""
    by_name = {row["firm"]: row for row in firm_rows} if scenario.insurers.add else {}
    return {
        f"{column}_of_{firm.name}": by_name.get(firm.name, {}).get(column, 0.0)
        for firm in scenario.insurers.add
        for column in ADDED_INSURERS
    }


def added_funds(context: MarketContext, also: str = "") -> list[Row]:
    """Return each added fund's position, and the size of the next part that it would sell.

    `also` may name one more fund to follow, from a list of schemes.
    """
    rows, sheets, first = (
        [],
        context.fund_sheets,
        len(context.funds) - len(context.scenario.funds.add),
    )
    listed = (
        [at for at, name in sheets.names.items() if name == also and at < first] if also else []
    )
    for fund in (*(context.funds[at] for at in listed), *context.funds[first:]):
        owed, assets = float(fund.liabilities), fund.assets + sheets.swaps(fund.scheme)[0]
        funding, part = (assets / owed, owed / fund.policy.parts(owed)) if owed else (nan, 0.0)
        rows.append(
            {
                "fund": fund,
                "liabilities": owed,
                "funding": funding,
                "part": part,
                "closed": fund.closed,
            }
        )
    return rows


def after(row: Row, trading: Trading) -> Row:
    """Add the auction's outcome and the sponsor's payments to a row from `added_funds`."""
    fund, part, auction = row["fund"], row["part"], trading.auction
    paid = {name: each.item(fund.scheme) for name, each in fund.sheets.paid_by_sponsors.items()}
    choice, best = "waited" if row["closed"] else "open", nan
    for at in np.flatnonzero(auction.offered.schemes == fund.scheme):
        best, outcome = auction.best_quotes[at], _outcomes(auction, len(fund.sheets.retained))
        choice = outcome[fund.scheme].replace(
            "sold", "buy_in" if auction.offered.buy_ins[at] else "buyout"
        )
    if any(deal.offers.each[0].fund is fund for deal in trading.transfers):
        choice = "transfer"
    return (
        row
        | paid
        | {
            "fund": fund.name,
            "quote": auction.competition.mean_price(part) if part > 1e-100 else nan,
            "insured": 1 - float(fund.retained),
            "sold": not fund.retained,
            "best_quote": best,
            "choice": choice if part else "gone",
            "refund": 0.0 - paid["refund"],
        }
    )


def standing(funds: FundBalanceSheets) -> Floats:
    """Return two rows: each fund's uninsured liabilities, and its assets including swaps."""
    return np.array([funds.liabilities, funds.assets + funds.swaps(slice(None))[0]])


def sample(context: MarketContext, before: Floats, trading: Trading) -> Row:
    """Return the year's columns for a sample of funds. `before` is the result of `standing`."""
    (owed, assets), auction = before, trading.auction
    outcomes = _outcomes(auction, len(owed))
    moved = [deal.offers.schemes.item() for deal in trading.transfers]
    outcomes[moved] = "sold"
    # Funds are picked by their numbers, so that the same ones are seen from year to year.
    numbers, offered = np.arange(len(owed)), auction.offered.schemes
    shown = numbers % math.ceil(len(owed) / _MOST_OTHERS) == 0
    shown[offered] = offered % max(math.ceil(len(offered) / _MOST_OFFERS), 1) == 0
    shown[len(owed) - len(context.scenario.funds.add) :] = True
    shown[moved[:_MOST_OFFERS]] = True
    shown[owed.argsort()[-_LARGEST:]] = True
    (at,) = (shown & (owed > 0)).nonzero()
    return {
        "fund": [context.funds[scheme].name for scheme in at.tolist()],
        "liabilities": owed[at],
        "funding": assets[at] / owed[at],
        "outcome": outcomes[at].tolist(),
    }


def _outcomes(auction: AuctionOutcome, count: int) -> Any:
    """Return what became of each fund's offer, or "" if it made none."""
    outcomes = np.full(count, "", dtype=object)
    ends = {
        "unmet": auction.offered,
        "priced_out": auction.priced_out,
        "run_on": auction.run_on,
        "sold": auction.deals.offers,
    }
    for outcome, offers in ends.items():
        outcomes[offers.schemes] = outcome
    return outcomes
