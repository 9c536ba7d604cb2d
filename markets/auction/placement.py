"""The tenders that decide who buys each offer, and at what margin above the base price."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, count
from typing import Any, NamedTuple

import numpy as np

from agents import validation
from agents.fund import Offer
from agents.insurer import Insurer, TenderResult, TenderTerms, Terms, UninformedInsurer
from longevity_common.arrays import Flags, Floats
from longevity_common.errors import MAX_MONEY, InputError
from markets.offers import Offers
from markets.outcomes import Competition, Deals
from markets.solvers.tender import entry, equilibrium_quote, mean_margin


@dataclass(slots=True, eq=False)
class Bidder:
    """An insurer at this year's auction."""

    firm: Any
    """An informed or an uninformed insurer, whose `bids` take different arguments."""
    terms: Terms
    required_assets: float
    """The assets that it needs for each unit that it reserves."""
    budget: float
    """The capital that it has left to spend, which is infinite for the fringe."""
    buffer: float
    """Its net worth beyond that budget. It may spend this on quotes, but not on deals."""
    weight: float
    """For an informed insurer, the share of auctions that it attends. For an uninformed one, its
    relative chance of being the first that is asked to quote."""
    extra_costs: list[float]
    """u, how far its own cost lies above the base price, for each offer."""
    has_own_rules: bool = field(init=False)
    """Whether its class overrides `quote` or `hears`. If not, neither need be called."""
    expenses: float = 0.0
    quotes: list[tuple[int, float]] = field(default_factory=list)
    won: list[int] = field(default_factory=list)
    """The indices of the deals that it won."""

    def __post_init__(self) -> None:
        self.has_own_rules = not self.firm.informed and any(
            getattr(type(self.firm), name) is not getattr(UninformedInsurer, name)
            for name in ("quote", "hears")
        )

    def unit_gain(self, reserved: float, net_price: float) -> float:
        """Return what a unit of a deal adds to its budget, which is usually negative."""
        return net_price - self.required_assets * reserved

    def can_carry(self, size: float, reserved: float, net_price: float, fee: float = 0.0) -> bool:
        """Return whether it has the capital for a deal, after paying `fee` to quote for it."""
        budget = self.budget - fee
        left = (budget if budget > 0 else 0.0) + size * self.unit_gain(reserved, net_price)
        # At a markup of η a deal needs no capital, so allow for rounding error around 0.
        return left >= -1e-12 * size and budget + self.buffer >= 0


class Placing(NamedTuple):
    deals: Deals
    sold: Flags
    priced_out: Flags
    """Whether each fund refused its best quote. The other unsold offers found no bidder."""
    best_quotes: Floats


class Tenders:
    """Holds a tender for each offer in turn, within each bidder's budget."""

    def __init__(
        self, rules: Competition, informed: Sequence[Bidder], uninformed: Sequence[Bidder]
    ) -> None:
        self.rules, self._informed, self._uninformed = rules, informed, uninformed
        self.bidders = [*informed, *uninformed]
        # If every bidder would quote the base price, the first one wins and no other need be asked.
        self._is_contested = bool(rules.cost_range or rules.quote_cost.usual) or any(
            bidder.has_own_rules for bidder in uninformed
        )

    def place(self, offers: Offers, served: Flags, valuations: Floats, draws: Floats) -> Placing:
        """Tender the offers that are `served`. `draws` has two uniform numbers for each offer."""
        informed, uninformed = self._informed, self._uninformed
        base, cost_range, quote_cost, share_left, _ = self.rules
        fees = quote_cost.of(offers.sizes)
        most = max(len(uninformed), 1) if self._is_contested else 1
        wanted, surcharges = entry(share_left * offers.sizes, cost_range, fees, most)
        highest_quotes = base + cost_range + surcharges
        best_quotes = base + mean_margin(cost_range, wanted, surcharges)
        # A fund that could not pay even the lowest of the usual quotes does not ask for any.
        priced_out = offers.limits < equilibrium_quote(base, highest_quotes, wanted)

        attendance = np.array([bidder.weight for bidder in informed]).cumsum()
        cumulative_weights = np.array([bidder.weight for bidder in uninformed]).cumsum()
        attendees = attendance.searchsorted(draws[:, 0], side="right")
        firsts = cumulative_weights.searchsorted(
            draws[:, 1] * cumulative_weights[-1:].sum(), side="right"
        )
        attending = [*informed, None]
        queues = [
            [*uninformed[first:], *uninformed[:first]]
            for first in range(len(cumulative_weights) + 1)
        ]

        made: list[tuple[int, Insurer, float, float, int]] = []
        columns = (valuations, attendees, firsts, wanted, highest_quotes, fees)
        visits = zip(count(), offers.each, *(column.tolist() for column in columns))
        for at, offer, valuation, attendee, first, bidders, highest, fee in compress(
            visits, (served & ~priced_out).tolist()
        ):
            size, insider = offer.size, attending[attendee]
            if insider and not (
                insider.firm.bids(offer, insider.terms, valuation)
                and insider.can_carry(size, valuation, base)
            ):
                insider = None
            quotes = {}
            if self._is_contested or not insider:
                quotes = self._quotes(at, offer, iter(queues[first]), bidders, highest, fee)
            if not quotes and insider and insider.can_carry(size, valuation, base, fee):
                quotes = {insider: highest}  # With no quote to match, it is a lone bidder.
            if not quotes:
                continue
            buyer = best = min(quotes, key=quotes.__getitem__)
            price, extra = quotes[best], best.extra_costs[at]
            best_quotes[at] = price
            for bidder, quote in quotes.items():
                bidder.budget -= fee
                bidder.expenses += fee
                bidder.quotes.append((at, quote))
            reserved, net = best.terms.mean_left, price - extra
            if insider and (
                net >= base or insider is best or _would_match(insider, size, valuation, net)
            ):
                buyer, reserved = insider, valuation
            if price <= offer.limit:
                left = buyer.budget + size * buyer.unit_gain(reserved, net)
                buyer.budget = max(left, min(buyer.budget, 0.0))
                buyer.expenses += size * extra
                buyer.won.append(len(made))
                made.append((at, buyer.firm, reserved, price, len(quotes)))
            else:
                priced_out[at] = True
            for bidder in quotes:
                if bidder.has_own_rules:
                    self._report_result(bidder, at, offer, highest, quotes, buyer)
        return Placing(*self._deals(offers, valuations, made), priced_out, best_quotes)

    def _quotes(
        self,
        at: int,
        offer: Offer,
        queue: Iterator[Bidder],
        wanted: int,
        highest: float,
        fee: float,
    ) -> dict[Bidder, float]:
        """Invite bidders from `queue`, replace any that withdraw, and return their quotes."""
        base, size = self.rules.base_price, offer.size
        invited: list[Bidder] = []
        while True:
            for bidder in queue:
                terms = bidder.terms
                if bidder.firm.bids(offer, terms) and bidder.can_carry(
                    size, terms.mean_left, base, fee
                ):
                    invited.append(bidder)
                    if len(invited) == wanted:
                        break
            quotes, bidders = {}, len(invited)
            for bidder in invited:
                cost = base + bidder.extra_costs[at]
                if not bidder.has_own_rules:
                    quotes[bidder] = equilibrium_quote(cost, highest, bidders)
                elif (own := self._own_quote(bidder, offer, cost, highest, bidders)) is not None:
                    quotes[bidder] = own
            if len(quotes) == bidders:
                return quotes
            invited = list(quotes)

    def _own_quote(
        self, bidder: Bidder, offer: Offer, cost: float, highest: float, bidders: int
    ) -> float | None:
        """Return a user-defined quote, raised if necessary to the lowest that its budget allows."""
        quote = bidder.firm.quote(offer, _tender_terms(bidder, highest), cost, bidders - 1)
        if quote is None:
            return None
        base, fee = self.rules.base_price, self.rules.quote_cost.of(offer.size)
        budget = max(bidder.budget - fee, 0)
        least_net = bidder.required_assets * bidder.terms.mean_left - budget / offer.size
        least = max(cost + min(least_net - base, 0), 0)
        quote = validation.clamp(bidder.firm, "quote", quote, math.inf, least)
        if quote > (most := MAX_MONEY / offer.size):  # Some funds pay any price.
            raise InputError(
                f"quote of {bidder.firm.name} must be at most {most:g}, not {quote:g}. "
                "To withdraw, return None"
            )
        return quote

    def _report_result(
        self,
        bidder: Bidder,
        at: int,
        offer: Offer,
        highest: float,
        quotes: dict[Bidder, float],
        buyer: Bidder,
    ) -> None:
        price = min(quotes.values())
        result = TenderResult(
            offer,
            _tender_terms(bidder, highest),
            cost=self.rules.base_price + bidder.extra_costs[at],
            quote=quotes[bidder],
            best_rival=min((q for rival, q in quotes.items() if rival is not bidder), default=None),
            price=price if price <= offer.limit else None,
            won=price <= offer.limit and buyer is bidder,
        )
        bidder.firm.hears(result)

    def _deals(self, offers: Offers, valuations: Floats, made: list[Any]) -> tuple[Deals, Flags]:
        places, buyers, reserved, prices, quotes = zip(*made, strict=True) if made else [()] * 5
        sold, at = np.zeros(len(valuations), dtype=bool), np.array(places, dtype=np.intp)
        sold[at] = True
        winners = [bidder for bidder in self.bidders if bidder.won]
        deals = Deals(
            offers=offers.pick(at),
            buyers=list(buyers),
            informed=np.array([buyer.informed for buyer in buyers], dtype=bool),
            valuations=valuations[at],
            reserved=np.array(reserved, dtype=float),
            prices=np.array(prices, dtype=float),
            quotes=np.array(quotes, dtype=int),
            by_buyer={b.firm: b.won for b in sorted(winners, key=lambda bidder: bidder.won[0])},
        )
        return deals, sold


def _would_match(insider: Bidder, size: float, valuation: float, net_price: float) -> bool:
    """Return whether an informed insurer would match a quote that is below its bidder's cost.

    `net_price` is the quote less that bidder's extra cost, and so is below the base price.
    """
    base, threshold, _ = insider.terms
    return valuation * base <= threshold * net_price and insider.can_carry(
        size, valuation, net_price
    )


def _tender_terms(bidder: Bidder, highest: float) -> TenderTerms:
    terms = TenderTerms(*bidder.terms)
    terms.highest_quote, terms.equilibrium_quote = highest, equilibrium_quote
    return terms
