"""The offers of funds that override no decision, worked out for all of them at once."""

from collections.abc import Sequence

import numpy as np

from agents.fund import LEAST_BUY_IN, MOST_BUY_IN, PensionFund
from agents.offer import BuyIn, Offer, Offers
from longevity_common.arrays import Floats, Indices


def usual_offers(funds: Sequence[PensionFund], schemes: Indices) -> Offers:
    """What `PensionFund.offer` gives for each of these funds, whose schemes these are."""
    sheets, policy = funds[0].sheets, funds[0].policy
    assets, liabilities = sheets.assets[schemes], sheets.liabilities[schemes]
    willing = _willing_prices(funds, schemes)
    affordable = assets / liabilities + policy.top_up

    retained = sheets.retained[schemes]
    parts = policy.parts(liabilities)
    shares, sizes = retained / parts, liabilities / parts
    limits = np.full(len(funds), np.inf) if policy.always_sell else np.minimum(willing, affordable)
    buy_ins = np.zeros(len(funds), dtype=bool)
    if (floor := policy.buy_in_funding) is not None:
        part = (assets - floor * liabilities) / (sheets.last_price - floor)
        buy_ins = (affordable < sheets.last_price) & (part >= LEAST_BUY_IN * liabilities)
        part = np.minimum(part, np.minimum(MOST_BUY_IN * liabilities, policy.largest_deal))
        sizes = np.where(buy_ins, part, sizes)
        shares = np.where(buy_ins, retained * (sizes / liabilities), shares)
        limits = np.where(buy_ins, np.minimum(willing, assets / sizes), limits)

    kinds = [BuyIn if buy_in else Offer for buy_in in buy_ins.tolist()]
    fields = zip(funds, shares.tolist(), sizes.tolist(), limits.tolist(), strict=True)
    each = list(map(tuple.__new__, kinds, fields))
    return Offers(each, schemes, shares, sizes, limits, buy_ins, willing)


def _willing_prices(funds: Sequence[PensionFund], schemes: Indices) -> Floats:
    sheets, policy = funds[0].sheets, funds[0].policy
    table, hedged, credits = sheets.table, sheets.hedged[schemes], sheets.swap_credits[schemes]
    aversions = np.array([fund.risk_aversion for fund in funds])
    values = table.value[schemes]
    variances = table.trend_life[schemes] ** 2 + table.noise_life[schemes]
    premiums = aversions / 2 * variances * ((1 - hedged) / values) ** 2
    return (
        table.value_at_rate[schemes] / values + premiums + policy.running_costs + hedged * credits
    )
