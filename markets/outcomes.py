"""The results of a year's trading, which other markets and the result tables read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress
from math import fsum, nan
from typing import Any, NamedTuple

from agents.accounts.book import NEGLIGIBLE
from agents.accounts.fund_sheets import FundTotals
from agents.fund import PensionFund
from agents.insurer import Insurer, Terms
from longevity_common.arrays import Flags, Floats, Indices
from markets.offers import Offers
from markets.solvers.tender import mean_margin, solve_tender

Row = dict[str, Any]
"""A mapping from column names to values."""


class Deals(NamedTuple):
    """A year's deals, as arrays in the order in which the deals were made."""

    offers: Offers
    buyers: list[Any]
    informed: Flags
    valuations: Floats
    """The schemes' hidden valuations, which are kept for reporting."""
    reserved: Floats
    """The valuations that the buyers reserve on."""
    prices: Floats
    quotes: Indices
    """How many insurers quoted for each deal."""
    by_buyer: dict[Any, list[int]]
    """The indices of each buyer's deals. Buyers are in the order of their first deals."""

    @property
    def funds_surplus(self) -> float:
        """What the deals are worth to their funds, less the premiums."""
        return float(self.offers.sizes.dot(self.offers.worths - self.prices))


class QuoteCost(NamedTuple):
    """The cost of quoting for a deal, which is `usual · (deal size / size) ** scale`."""

    usual: float
    size: float
    scale: float

    def of(self, sizes: Any) -> Any:
        return self.usual * (sizes / self.size) ** self.scale


class Competition(NamedTuple):
    """The parameters that set the quotes in a year's tenders, as in `solve_tender`."""

    base_price: float
    cost_range: float
    quote_cost: QuoteCost
    share_left: float
    largest_deals: list[float]
    """The largest deal that each uninformed insurer could carry, as the auction opens."""

    @property
    def large_price(self) -> float:
        """The mean price of a deal so large that every uninformed insurer quotes for it."""
        return self.base_price + mean_margin(self.cost_range, max(len(self.largest_deals), 1))

    def mean_price(self, size: float) -> float:
        """Return the mean of the best quote that a deal of this size would get."""
        able = max(sum(largest >= size for largest in self.largest_deals), 1)
        costs = {"cost_range": self.cost_range, "quote_cost": self.quote_cost.of(size)}
        return solve_tender(
            self.base_price, bidders=able, size=size, share_left=self.share_left, **costs
        ).mean_price


@dataclass
class AuctionOutcome:
    """The result of a year's auction.

    Volumes are measured at public best estimate, and prices are per unit of volume.
    """

    funds: FundTotals
    """The funds as they stood before the auction."""
    required_assets: float
    """The assets that a unit of new business needs, at insurers' mean target cover."""
    floor: float
    competition: Competition
    price: float
    """Total premiums over total volume. If there was no deal, the price of a large deal."""
    markup: float
    """The base price, over the mean valuation of the schemes that informed insurers do not buy."""
    threshold: float
    """The highest valuation that informed insurers buy, averaged by their shares of auctions."""
    scarcity_rent: float
    usable_capital: float
    """The capital that it would take to buy every offer at the floor markup."""
    capacity: float
    yearly_capacity: float
    terms: dict[Insurer, Terms]
    """The terms for each insurer that took part."""
    deals: Deals
    volumes: dict[Insurer, float]
    """The liabilities that each buyer bought."""
    expenses: float
    """What insurers spent on quotes, and on their own costs of the deals that they won."""
    unplaced: float
    """The volume of the offers that would have paid the price, but found no buyer."""
    priced_out: Offers
    offered: Offers
    best_quotes: Floats
    """The best quote for each offer in `offered`, or the expected quote if it received none."""
    run_on: Offers
    """The offers priced out whose funds could have paid for a buyout, but would rather run on."""
    returns: dict[Insurer, float] = field(default_factory=dict)
    """What more capital would have earned each insurer, on top of its cost."""
    quotes: dict[Insurer, list[tuple[int, float]]] = field(default_factory=dict)
    """Each insurer's quotes, as pairs of an index into `offered` and a price."""

    @property
    def cannot_afford(self) -> list[PensionFund]:
        """The funds that made an offer, but could not afford their best quote for a buyout."""
        short = compress(self.offered.each, self.offered.means < self.best_quotes)
        return [offer.fund for offer in short if offer.fund.retained]

    def row(self) -> Row:
        """Return the auction's columns in the table of years."""
        deals, sizes, price = self.deals, self.deals.offers.sizes, self.price
        base, volume = self.competition.base_price, fsum(self.volumes.values())
        rents = base - self.markup * deals.valuations
        return {
            "funding": self.funds.funding(),
            "buyout_funding": self.funds.funding(price),
            "buyout_liabilities": self.funds.cost(price),
            "eta_new_business": self.required_assets,
            "floor_markup": self.floor,
            "price": price,
            "threshold": self.threshold,
            "markup": self.markup,
            "volume": volume,
            "premium": price * volume,
            "deals": len(sizes),
            "buy_in_volume": float(sizes.dot(deals.offers.buy_ins)),
            "informed_volume": float(sizes.dot(deals.informed)),
            "unmet_demand": self.unplaced,
            "priced_out": float(self.priced_out.sizes.sum()),
            "run_on": float(self.run_on.sizes.sum()),
            "capacity": self.capacity,
            "informed_rent": float(sizes.dot(deals.informed * rents)),
            "funds_surplus": deals.funds_surplus,
            "concentration": weighted_mean((v / volume, v) for v in self.volumes.values() if v),
            "base_price": base,
            "deal_costs": self.expenses,
            "yearly_capacity": self.yearly_capacity,
        }


class Hedge(NamedTuple):
    """The outcome of one hedger's request for a swap from the reinsurers."""

    hedger: Insurer | PensionFund
    high: bool
    """Whether the hedger is of the high type, which is kept for reporting."""
    size: float
    """The liabilities that it could have ceded, at public best estimate."""
    chosen: float
    """The hedge rate that it chose; 0 if it declined."""
    ceded: float = 0.0
    """The liabilities that the reinsurers had the capital for, at public best estimate."""
    loading: float = nan
    """The reinsurers' charge, per unit of the best estimate that they infer from the choice."""
    funds_gain: float = 0.0
    """What the swap is worth to a fund, less what the fund pays."""

    @property
    def was_turned_away(self) -> bool:
        return self.ceded < (self.chosen - NEGLIGIBLE) * self.size


def weighted_mean(pairs: Iterable[tuple[float, float]]) -> float:
    """Return the mean of some values, each paired with its weight; NaN where there are none."""
    total = weights = 0.0
    for value, weight in pairs:
        total, weights = total + value * weight, weights + weight
    return total / weights if weights else nan
