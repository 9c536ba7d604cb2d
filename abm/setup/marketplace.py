"""The built-in and user-defined markets, and the order in which they act."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from math import nan
from numbers import Real
from typing import Any

import numpy as np

from abm.columns import COLUMNS, OWN_FUNDS_SOURCES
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

_BUILT_IN: dict[str, type[Market]] = {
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
    """The columns of the built-in markets that follow the auction, or of their replacements."""
    own_columns: Row = field(default_factory=dict)
    """The extra columns that user-defined markets have returned."""
    transfers: list[Deals] = field(default_factory=list)
    funds_gain: float = 0.0
    """The value to funds of the markets' contracts and payments, less what funds paid."""
    guarantor_income: float = 0.0
    """What user-defined markets paid to the guarantor. Like `funds_gain`, it is valued at the start
    of the year."""
    late_failures: list[Any] = field(default_factory=list)
    """The firms that became insolvent through the markets' `close_year` hooks."""


def markets_by_name(market_classes: Sequence[type]) -> dict[str, type[Market]]:
    """Return the market classes by name, in the order in which they clear.

    The built-in markets, or the user's replacements for them, come first. New markets follow.
    """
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
        if f"own_funds_{name}" in OWN_FUNDS_SOURCES:
            raise InputError(f"the tables already use the name {name}: give your market another")
        if chosen.setdefault(name, own) is not own:
            raise InputError(f"two markets are called {name}: give one, or give each a name")
    return _BUILT_IN | chosen


def switched_off(market_classes: Iterable[Any], scenario: Scenario) -> list[type[Market]]:
    """Return the user's markets that replace a built-in market which the scenario turns off."""
    replacements = [own for own in market_classes if own is not _BUILT_IN.get(own.name, own)]
    return [own for own in replacements if not _BUILT_IN[own.name].is_allowed(scenario)]


class Marketplace:
    """Calls each market's hook in each phase of the year."""

    def __init__(self, context: MarketContext, market_classes: Sequence[type]) -> None:
        self.context, self._industry = context, context.fund_sheets.industry
        self.by_name: dict[str, Any] = {
            name: market(context) for name, market in markets_by_name(market_classes).items()
        }
        self.own_names = [name for name in self.by_name if name not in _BUILT_IN]
        self._year, self._failures_seen = Trading(), 0

    def open_books(self) -> None:
        """Give firms their opening annuities and contracts, and assets to preserve net worth."""
        industry, table = self._industry, self._industry.basis.schemes
        firms, annuities = industry.by_name, np.array([self.context.schemes.count])
        for name, book in self.context.opening_books.items():
            industry.insure(firms[name], annuities, book / table.value[-1:], 1.0, 0.0)
        # The built-in market creates the opening contracts even if the user has replaced it, and
        # the replacement takes over from year 0. Funded reinsurance comes last.
        for name in sorted(self.by_name, key=lambda name: _BUILT_IN.get(name, Market).prices_last):
            market = self.by_name[name]
            if not isinstance(market, _BUILT_IN.get(name, Market)):
                _BUILT_IN[name](self.context).open_books()
            self._call_hook(name, "open_books")
        for firm in industry.of(Firm):
            firm.receive(Outside.SHAREHOLDERS, max(firm.opening.net_worth - firm.net_worth, 0))
            for each in firm.books:
                each.first_new = len(each)

    def open_year(self) -> None:
        self._year = Trading()
        for name in self.by_name:
            self._call_hook(name, "open_year")
        self._industry.attribute("risk_transfer")

    def new_business(self) -> NewBusiness:
        """Return the cost of a unit of new business, net of the hedges that insurers expect."""
        unit = NewBusiness.of(self.context.fund_sheets)
        for market in sorted(
            self._enabled_markets().values(), key=lambda market: market.prices_last
        ):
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
        year.auction = self._call_hook("auction", "hold", offers, self.new_business())
        if not isinstance(year.auction, AuctionOutcome):
            raise InputError("the auction's hold must return what BuyoutMarket.hold gives")
        for name in self._enabled_markets():
            self._store_columns(name, self._call_hook(name, "clear", year.auction))
            self._industry.attribute("risk_transfer")
        year.hedges = [hedge for market in self.by_name.values() for hedge in market.hedges]
        return year

    def close_year(self, real_yield: float, breached: list[Holder]) -> list[Holder]:
        """Tell the markets of new failures, and return the firms that fail when they respond."""
        industry, year = self._industry, self._year
        review = Review(list(breached), list(industry.failed)[self._failures_seen :])
        self._failures_seen = len(industry.failed)
        for name, market in self._enabled_markets().items():
            if type(market).close_year is not Market.close_year:
                self._store_columns(
                    name, self._call_hook(name, "close_year", review, growth=1 + real_yield)
                )
                industry.attribute("risk_transfer")
                year.late_failures += industry.resolve_defaults()
                industry.attribute("defaults")
        if self.own_names:  # The guarantor covers any overdraft that a failed firm has left.
            year.guarantor_income -= industry.overdrafts / (1 + real_yield)
        industry.overdrafts = 0.0
        year.transfers, self.context.transfers = self.context.transfers, []
        return year.late_failures

    def _store_columns(self, name: str, given: Row) -> None:
        """Store a market's results, separating the built-in columns from user-defined ones."""
        year = self._year
        year.columns |= {
            c: given.pop(c) for c in _NO_TRADE if c in given and COLUMNS[c].market == name
        }
        if shared := given.keys() & year.own_columns.keys():
            raise InputError(
                f"two markets have a column called {min(shared)}, or one market returns it twice"
            )
        year.own_columns |= given

    def _enabled_markets(self) -> dict[str, Market]:
        idle = switched_off(map(type, self.by_name.values()), self.context.scenario)
        return {name: market for name, market in self.by_name.items() if type(market) not in idle}

    def _call_hook(self, name: str, hook: str, *arguments: Any, growth: float = 1.0) -> Any:
        """Call a market's hook, and record what funds and the guarantor gained from it.

        `growth` is the factor by which money has grown since the start of the year.
        """
        market, industry, year = self.by_name[name], self._industry, self._year
        is_built_in, where = type(market) in _BUILT_IN.values(), f"{type(market).__name__}.{hook}"
        before = np.zeros(2) if is_built_in else self._funds_and_guarantor_wealth()
        industry.acting_market = name * (name in self.own_names)
        result, to_funds = getattr(market, hook)(*arguments), 0.0
        if not is_built_in:
            if not np.isfinite(industry.ledger.balances).all():
                raise InputError(f"a payment was not a finite number, by the end of {where}")
            for gone in (f for f in industry.by_name.values() if f not in industry.firms):
                if industry.ledger.balance(gone.account):
                    raise InputError(
                        f"{where} made a payment for {gone.name}, which has failed or been sold"
                    )
            industry.revalue()  # A user's market may change or end contracts without telling.
            if hook != "hold":  # The auction counts funds' gain on its own deals.
                to_funds, to_guarantor = (self._funds_and_guarantor_wealth() - before).tolist()
                year.guarantor_income += to_guarantor / growth
                industry.attribute("risk_transfer")
        industry.acting_market = ""
        if hook in ("clear", "close_year"):
            result = _checked(where, result)
            to_funds = result.pop("funds_gain", to_funds)
        year.funds_gain += to_funds / growth
        return result

    def _funds_and_guarantor_wealth(self) -> Floats:
        """Return funds' wealth plus their payments for transfers, and the guarantor's balance."""
        funds = self.context.fund_sheets.wealth() + self.context.funds_outlay
        return np.array([funds, self._industry.ledger.balance(Outside.GUARANTOR)])


def _checked(name: str, row: Any) -> Row:
    if not isinstance(row, Mapping | None):
        raise InputError(f'{name} must return numbers by column, such as {{"my_volume": 1.5}}')
    for column, value in (row or {}).items():
        if not (isinstance(column, str) and re.fullmatch(r"[^\W\d]\w{0,59}", column)):
            raise InputError(
                f"{name} must name a column with a Python identifier, not {column!r:.60}"
            )
        if not isinstance(value, float | Real | np.bool_):
            raise InputError(f"{name} must give a number for {column}, not {value!r:.60}")
    return {column: float(value) for column, value in (row or {}).items()}
