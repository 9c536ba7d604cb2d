"""The list of markets, ours and the user's, and the order in which they act."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import nan
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from abm.columns import COLUMNS
from abm.scenario import Scenario
from agents.accounts.ledger import Outside
from agents.firm import Firm
from longevity_common.errors import InputError
from markets.auction.market import BuyoutMarket
from markets.funded.market import FundedMarket
from markets.market import Market, Venue
from markets.new_business import NewBusiness
from markets.offers import Offers
from markets.outcomes import AuctionOutcome, Hedge, Row
from markets.securitization.market import SecuritizationMarket
from markets.swaps.market import SwapMarket
from markets.swaps.retrocession import RetrocessionMarket

_OURS: dict[str, type[Market]] = {
    market.name: market
    for market in (BuyoutMarket, FundedMarket, SwapMarket, RetrocessionMarket, SecuritizationMarket)
}
_NO_TRADE = {name: 0.0 if each.is_money else nan for name, each in COLUMNS.items() if each.market}


class Trading(NamedTuple):
    """What all the markets did in a year."""

    auction: AuctionOutcome
    hedges: list[Hedge]
    columns: Row
    """The columns of our markets after the auction, whether or not the user has replaced them."""
    own_columns: Row
    """Every further column that the user's markets have given so far."""
    funds_gain: float
    """What those markets' contracts are worth to funds, less what funds pay."""


def cast_markets(market_classes: Sequence[type]) -> dict[str, type[Market]]:
    """Return the markets by name, in order of clearing: ours or their stand-ins, then new ones."""
    chosen: dict[str, type[Market]] = {}
    for own in market_classes:
        if not (isinstance(own, type) and issubclass(own, Market)):
            raise InputError(f"{own!r:.80} must be a subclass of Market or BuyoutMarket")
        if own.__abstractmethods__:
            raise InputError(f"{own.__name__} needs a method clear(self, auction)")
        if own.name == "auction" and not issubclass(own, BuyoutMarket):
            raise InputError(f"to replace the auction, {own.__name__} must subclass BuyoutMarket")
        name = "auction" if issubclass(own, BuyoutMarket) else own.name or own.__name__
        if chosen.setdefault(name, own) is not own:
            raise InputError(f"two markets are called {name}: give one, or give each a name")
    return _OURS | chosen


def switched_off(market_classes: Iterable[Any], scenario: Scenario) -> list[type[Market]]:
    """Return the user's markets that stand in for one of ours which the scenario does not allow."""
    stand_ins = [own for own in market_classes if own is not _OURS.get(own.name, own)]
    return [own for own in stand_ins if not _OURS[own.name].is_allowed(scenario)]


class Marketplace:
    """Goes through the markets in each phase of a year."""

    def __init__(self, venue: Venue, market_classes: Sequence[type]) -> None:
        self.venue, self._industry = venue, venue.fund_sheets.industry
        self.by_name: dict[str, Any] = {
            name: market(venue) for name, market in cast_markets(market_classes).items()
        }
        self._own_columns: Row = {}

    def open_books(self) -> None:
        """Give firms their annuities and contracts, and the assets that keep their net worth."""
        industry, table = self._industry, self._industry.basis.schemes
        firms, annuities = industry.by_name, np.array([self.venue.schemes.count])
        for name, book in self.venue.opening_books.items():
            industry.insure(firms[name], annuities, book / table.value[-1:], 1.0, 0.0)
        # A stand-in takes over from year 0, on our opening books. Funded reinsurance comes last.
        for name in sorted(self.by_name, key=lambda name: _OURS.get(name, Market).prices_last):
            market = self.by_name[name]
            if not isinstance(market, _OURS.get(name, Market)):
                _OURS[name](self.venue).open_books()
            self._act(market, "open_books")
        for firm in industry.of(Firm):
            firm.receive(Outside.SHAREHOLDERS, max(firm.opening.net_worth - firm.net_worth, 0))
            for each in firm.books:
                each.first_new = len(each)

    def open_year(self) -> None:
        for market in self.by_name.values():
            self._act(market, "open_year")
        self._industry.attribute("risk_transfer")

    def new_business(self) -> NewBusiness:
        """Return what a unit of new business costs, after all the cover that insurers expect."""
        unit = NewBusiness.of(self.venue.fund_sheets)
        for market in sorted(self._trading().values(), key=lambda market: market.prices_last):
            if not isinstance(unit := market.expect(unit), NewBusiness):
                raise InputError(f"{type(market).__name__}.expect must return the unit")
        return unit

    def guess_first_price(self) -> None:
        self.venue.fund_sheets.last_price = self.by_name["auction"].first_price(self.new_business())

    def trade(self, offers: Offers) -> Trading:
        """Hold the auction, and then clear each market in turn."""
        auction = self._act(self.by_name["auction"], "hold", offers, self.new_business())
        if not isinstance(auction, AuctionOutcome):
            raise InputError("the auction's hold must return what BuyoutMarket.hold gives")
        columns, row, funds_gain = dict(_NO_TRADE), Row(), 0.0
        for name, market in self._trading().items():
            given = _checked(market, self._act(market, "clear", auction))
            self._industry.attribute("risk_transfer")
            funds_gain += given.pop("funds_gain", 0.0)
            columns |= {
                c: given.pop(c) for c in _NO_TRADE if c in given and COLUMNS[c].market == name
            }
            if shared := given.keys() & row.keys():
                raise InputError(f"two markets have a column called {min(shared)}")
            row |= given
        self._own_columns = dict.fromkeys(self._own_columns, nan) | row
        hedges = [hedge for market in self.by_name.values() for hedge in market.hedges]
        return Trading(auction, hedges, columns, self._own_columns, funds_gain)

    def _trading(self) -> dict[str, Market]:
        idle = switched_off(map(type, self.by_name.values()), self.venue.scenario)
        return {name: market for name, market in self.by_name.items() if type(market) not in idle}

    def _act(self, market: Market, hook: str, *arguments: Any) -> Any:
        """Call a market's hook. A user's may change or end contracts without telling anyone."""
        result = getattr(market, hook)(*arguments)
        if type(market) not in _OURS.values():
            if not np.isfinite(self._industry.ledger.balances).all():
                name = f"{type(market).__name__}.{hook}"
                raise InputError(f"a payment was not a finite number, by the end of {name}")
            self._industry.revalue()
        return result


def _checked(market: Market, row: Any) -> Row:
    name = f"{type(market).__name__}.clear"
    if not isinstance(row, Mapping | None):
        raise InputError(f'{name} must return numbers by column, such as {{"my_volume": 1.5}}')
    for column, value in (row or {}).items():
        if not (isinstance(column, str) and re.fullmatch(r"[^\W\d]\w{0,59}", column)):
            raise InputError(f"{name} must name a column as Python would, not {column!r:.60}")
        if not isinstance(value, float | Real | np.bool_):
            raise InputError(f"{name} must give a number for {column}, not {value!r:.60}")
    return {column: float(value) for column, value in (row or {}).items()}
