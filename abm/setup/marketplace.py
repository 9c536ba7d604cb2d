"""The list of markets, ours and the user's, and the order in which they act."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from math import nan
from numbers import Real
from typing import Any

import numpy as np

from abm.columns import COLUMNS
from abm.recording.causes import SOURCES
from abm.scenario import Scenario
from agents.accounts.holder import Holder
from agents.accounts.ledger import Outside
from agents.firm import Firm
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, note
from markets.auction.market import BuyoutMarket
from markets.funded.market import FundedMarket
from markets.market import Market, MarketContext
from markets.new_business import NewBusiness
from markets.offers import Offers
from markets.outcomes import AuctionOutcome, Deals, Hedge, Row
from markets.securitization.market import SecuritizationMarket
from markets.supervision import Review
from markets.swaps.market import SwapMarket
from markets.swaps.retrocession import RetrocessionMarket

_OURS: dict[str, type[Market]] = {
    market.name: market
    for market in (BuyoutMarket, FundedMarket, SwapMarket, RetrocessionMarket, SecuritizationMarket)
}
_NO_TRADE = {name: 0.0 if each.is_money else nan for name, each in COLUMNS.items() if each.market}


_HOOKS = ("open_books", "open_year", "expect", "clear", "close_year")


@dataclass
class Trading:
    """What all the markets have done in a year."""

    auction: AuctionOutcome = field(init=False)
    hedges: list[Hedge] = field(default_factory=list)
    columns: Row = field(default_factory=_NO_TRADE.copy)
    """The columns of our markets after the auction, whether or not the user has replaced them."""
    own_columns: Row = field(default_factory=dict)
    """The further columns that the user's markets have given."""
    transfers: list[Deals] = field(default_factory=list)
    funds_gain: float = 0.0
    """What those markets' contracts and payments are worth to funds, less what funds pay."""
    guarantor_income: float = 0.0
    """What the user's markets paid to the guarantor. Both are dated at the start of the year."""
    late_failures: list[Any] = field(default_factory=list)
    """The firms that those markets made insolvent when they closed the year."""


def markets_by_name(market_classes: Sequence[type]) -> dict[str, type[Market]]:
    """Return the markets by name, in order of clearing: ours or their stand-ins, then new ones."""
    chosen: dict[str, type[Market]] = {}
    for own in market_classes:
        if not (isinstance(own, type) and issubclass(own, Market)):
            raise InputError(f"{own!r:.80} must be a subclass of Market or BuyoutMarket")
        is_idle = all(getattr(own, hook) is getattr(Market, hook) for hook in _HOOKS)
        if is_idle and not issubclass(own, BuyoutMarket):
            raise InputError(f"{own.__name__} needs a method clear(self, auction), or another hook")
        for method in (name for name in vars(own) if not hasattr(BuyoutMarket, name)):
            for hook in get_close_matches(method, _HOOKS, 1, 0.9):
                note(f"{own.__name__}.{method} is never called: did you mean {hook}?")
        if own.name == "auction" and not issubclass(own, BuyoutMarket):
            raise InputError(f"to replace the auction, {own.__name__} must subclass BuyoutMarket")
        name = "auction" if issubclass(own, BuyoutMarket) else own.name or own.__name__
        if f"own_funds_{name}" in SOURCES:
            raise InputError(f"the tables already use the name {name}: give your market another")
        if chosen.setdefault(name, own) is not own:
            raise InputError(f"two markets are called {name}: give one, or give each a name")
    return _OURS | chosen


def switched_off(market_classes: Iterable[Any], scenario: Scenario) -> list[type[Market]]:
    """Return the user's markets that stand in for one of ours which the scenario does not allow."""
    stand_ins = [own for own in market_classes if own is not _OURS.get(own.name, own)]
    return [own for own in stand_ins if not _OURS[own.name].is_allowed(scenario)]


class Marketplace:
    """Goes through the markets in each phase of a year."""

    def __init__(self, context: MarketContext, market_classes: Sequence[type]) -> None:
        self.context, self._industry = context, context.fund_sheets.industry
        self.by_name: dict[str, Any] = {
            name: market(context) for name, market in markets_by_name(market_classes).items()
        }
        self.own_names = [name for name in self.by_name if name not in _OURS]
        self._year, self._failures_seen = Trading(), 0

    def open_books(self) -> None:
        """Give firms their annuities and contracts, and the assets that keep their net worth."""
        industry, table = self._industry, self._industry.basis.schemes
        firms, annuities = industry.by_name, np.array([self.context.schemes.count])
        for name, book in self.context.opening_books.items():
            industry.insure(firms[name], annuities, book / table.value[-1:], 1.0, 0.0)
        # A stand-in takes over from year 0, on our opening books. Funded reinsurance comes last.
        for name in sorted(self.by_name, key=lambda name: _OURS.get(name, Market).prices_last):
            market = self.by_name[name]
            if not isinstance(market, _OURS.get(name, Market)):
                _OURS[name](self.context).open_books()
            self._act(name, "open_books")
        for firm in industry.of(Firm):
            firm.receive(Outside.SHAREHOLDERS, max(firm.opening.net_worth - firm.net_worth, 0))
            for each in firm.books:
                each.first_new = len(each)

    def open_year(self) -> None:
        self._year = Trading()
        for name in self.by_name:
            self._act(name, "open_year")
        self._industry.attribute("risk_transfer")

    def new_business(self) -> NewBusiness:
        """Return what a unit of new business costs, after all the cover that insurers expect."""
        unit = NewBusiness.of(self.context.fund_sheets)
        for market in sorted(self._trading().values(), key=lambda market: market.prices_last):
            if not isinstance(unit := market.expect(unit), NewBusiness):
                raise InputError(f"{type(market).__name__}.expect must return the unit")
        return unit

    def guess_first_price(self) -> None:
        self.context.fund_sheets.last_price = self.by_name["auction"].first_price(
            self.new_business()
        )

    def trade(self, offers: Offers) -> Trading:
        """Hold the auction, and then clear each market in turn."""
        year = self._year
        year.auction = self._act("auction", "hold", offers, self.new_business())
        if not isinstance(year.auction, AuctionOutcome):
            raise InputError("the auction's hold must return what BuyoutMarket.hold gives")
        for name in self._trading():
            self._enter(name, self._act(name, "clear", year.auction))
            self._industry.attribute("risk_transfer")
        year.hedges = [hedge for market in self.by_name.values() for hedge in market.hedges]
        return year

    def close_year(self, real_yield: float, breached: list[Holder]) -> list[Holder]:
        """Show the markets the latest failures, and return the firms that their response sinks."""
        industry, year = self._industry, self._year
        review = Review(list(breached), list(industry.failed)[self._failures_seen :])
        self._failures_seen = len(industry.failed)
        for name, market in self._trading().items():
            if type(market).close_year is not Market.close_year:
                self._enter(name, self._act(name, "close_year", review, growth=1 + real_yield))
                industry.attribute("risk_transfer")
                year.late_failures += industry.resolve_defaults()
                industry.attribute("defaults")
        if self.own_names:  # The guarantor bears what a failed firm has paid beyond its means.
            year.guarantor_income -= industry.overdrafts / (1 + real_yield)
        industry.overdrafts = 0.0
        year.transfers, self.context.transfers = self.context.transfers, []
        return year.late_failures

    def _enter(self, name: str, given: Row) -> None:
        """Put a market's columns with ours, where it stands in for us, or else with the user's."""
        year = self._year
        year.columns |= {
            c: given.pop(c) for c in _NO_TRADE if c in given and COLUMNS[c].market == name
        }
        if shared := given.keys() & year.own_columns.keys():
            raise InputError(
                f"two markets have a column called {min(shared)}, or one gives it twice"
            )
        year.own_columns |= given

    def _trading(self) -> dict[str, Market]:
        idle = switched_off(map(type, self.by_name.values()), self.context.scenario)
        return {name: market for name, market in self.by_name.items() if type(market) not in idle}

    def _act(self, name: str, hook: str, *arguments: Any, growth: float = 1.0) -> Any:
        """Call a market's hook, and count what it gave to funds and to the guarantor.

        `growth` is the factor by which money has grown since the start of the year.
        """
        market, industry, year = self.by_name[name], self._industry, self._year
        is_ours, where = type(market) in _OURS.values(), f"{type(market).__name__}.{hook}"
        before = np.zeros(2) if is_ours else self._others_wealth()
        industry.acting_market = name * (name in self.own_names)
        result, to_funds = getattr(market, hook)(*arguments), 0.0
        if not is_ours:
            if not np.isfinite(industry.ledger.balances).all():
                raise InputError(f"a payment was not a finite number, by the end of {where}")
            for gone in (f for f in industry.by_name.values() if f not in industry.firms):
                if industry.ledger.balance(gone.account):
                    raise InputError(
                        f"{where} made a payment for {gone.name}, which has failed or been sold"
                    )
            industry.revalue()  # A user's market may change or end contracts without telling.
            if hook != "hold":  # The auction counts funds' gain on its own deals.
                to_funds, to_guarantor = (self._others_wealth() - before).tolist()
                year.guarantor_income += to_guarantor / growth
                industry.attribute("risk_transfer")
        industry.acting_market = ""
        if hook in ("clear", "close_year"):
            result = _checked(where, result)
            to_funds = result.pop("funds_gain", to_funds)
        year.funds_gain += to_funds / growth
        return result

    def _others_wealth(self) -> Floats:
        """Return funds' wealth, with what they have paid for transfers, and the guarantor's."""
        funds = self.context.fund_sheets.wealth() + self.context.funds_outlay
        return np.array([funds, self._industry.ledger.balance(Outside.GUARANTOR)])


def _checked(name: str, row: Any) -> Row:
    if not isinstance(row, Mapping | None):
        raise InputError(f'{name} must return numbers by column, such as {{"my_volume": 1.5}}')
    for column, value in (row or {}).items():
        if not (isinstance(column, str) and re.fullmatch(r"[^\W\d]\w{0,59}", column)):
            raise InputError(f"{name} must name a column as Python would, not {column!r:.60}")
        if not isinstance(value, float | Real | np.bool_):
            raise InputError(f"{name} must give a number for {column}, not {value!r:.60}")
    return {column: float(value) for column, value in (row or {}).items()}
