"""What insurers, reinsurers and investors share: a balance sheet and a capital policy."""

from enum import StrEnum
from typing import ClassVar, NamedTuple

import mesa

from agents.balance_sheet import BalanceSheet, Position
from agents.book import Book, Totals
from agents.capital_policy import CapitalPolicy
from agents.ledger import Ledger, Outside
from agents.requirement import Capital, Requirement
from agents.valuations import SchemeTable

CAUSES = (
    "policy",
    "new_business",
    "risk_transfer",
    "payments",
    "revaluation",
    "investment",
    "hedges",
    "dividends",
    "capital_raised",
)
"""Why net worth changes in a year, in the order in which it happens."""


class Status(StrEnum):
    ACTIVE = "active"
    RUN_OFF = "run_off"
    DEFAULTED = "defaulted"


class Returns(NamedTuple):
    """What a firm's assets earn in a year."""

    on_assets: float
    spread: float = 0.0
    """Earned on top, by the assets behind its best estimate."""
    on_book: float = 0.0
    """Credit risk's gain or loss, per unit of its book."""


class Firm(mesa.Agent):
    """A firm's net worth is its assets less its requirement. It spends only above its target cover.

    Decisions to override: `dividend`, `capital_call`.
    """

    kind: ClassVar[str]
    supervised: ClassVar[bool] = True

    def __init__(
        self,
        model: mesa.Model,
        ledger: Ledger,
        *,
        name: str,
        capital: float,
        rule: Requirement,
        policy: CapitalPolicy | None = None,
        asset_volatility: float = 0.0,
        risk_aversion: float = 1.0,
        diversification: float = 0.0,
    ) -> None:
        super().__init__(model)
        self.ledger = ledger
        self.name = name
        self.rule = rule
        self.policy = policy or CapitalPolicy()
        self.asset_volatility = asset_volatility
        self.risk_aversion = risk_aversion
        self.diversification = diversification
        """The share of its longevity charge that its other business absorbs."""
        self.account: int = int(ledger.open(capital, Outside.SHAREHOLDERS)[0])
        self.status = Status.ACTIVE
        self.book = Book()
        """The pensions that the firm itself pays."""
        self.books = [self.book]
        self._positions: dict[object, Position] = {}
        self._net_position: Position | None = None
        self._last_sheet: BalanceSheet | None = None
        self._last_book, self._last_rule = self.book.totals, rule
        self.opening_net_worth = self.opening_spendable = capital
        self.scarcity_rent = 0.0
        """What more capital would have earned it at this year's auction."""
        self.changes = dict.fromkeys(CAUSES, 0.0)
        """This year's change in net worth, by cause."""
        self.credit_exposure = 0.0
        """The book on which it bore this year's credit risk."""
        self.gain_from_cover = 0.0
        """This year's gain on matching its own funds to yields. With no own funds it has none."""
        self._at_default: BalanceSheet | None = None

    @property
    def active(self) -> bool:
        return self.status is Status.ACTIVE

    @property
    def assets(self) -> float:
        """At market value."""
        return self.ledger.balance(self.account)

    @property
    def eta(self) -> float:
        return self.rule.eta

    @property
    def best_estimate(self) -> float:
        """Liabilities on the firm's own basis, less the value of its swaps and notes."""
        return self._sheet().best_estimate

    @property
    def required_capital(self) -> float:
        return self._sheet().required_capital

    @property
    def requirement(self) -> float:
        """The assets that it must hold: its best estimate, and the capital on top."""
        return self._sheet().requirement

    @property
    def net_worth(self) -> float:
        """Its assets less its requirement."""
        return self._sheet().net_worth

    @property
    def cover(self) -> float:
        """Own funds over solvency capital. The law asks for 1."""
        return self._sheet().cover

    @property
    def spendable(self) -> float:
        """Own funds above its target cover; negative if it is short of that."""
        return self._sheet().spendable(self.policy.target)

    @property
    def net_position(self) -> Position:
        """All its swaps and notes together."""
        if self._net_position is None:
            self._net_position = Position.total(self._positions.values())
        return self._net_position

    def hold(self, contract: object, position: Position) -> None:
        """Put its side of a contract on its balance sheet, or bring it up to date."""
        self._positions[contract] = position
        self.note_marks()

    def drop(self, contract: object) -> None:
        del self._positions[contract]
        self.note_marks()

    def note_marks(self) -> None:
        """Some of its positions have changed."""
        self._net_position = self._last_sheet = None

    def note_scarcity(self, auction_rent: float) -> None:
        self.scarcity_rent = auction_rent

    def dividend(self) -> float:
        """A share of the capital that lies above its range of cover."""
        return self.policy.dividend(self._sheet(), self.opening_spendable, self.scarcity_rent)

    def capital_call(self, scarcity_rent: float) -> float:
        """New equity, raised when cover is low, or capital is scarce enough to earn a rent."""
        return self.policy.capital_call(self._sheet(), scarcity_rent)

    def balance_sheet(self) -> BalanceSheet:
        """As it stands, or as it stood when the firm defaulted."""
        return self._at_default or self._sheet()

    def capital_for(self, *contracts: Position) -> Capital:
        """How much more the firm would have to hold with these contracts; negative if less."""
        now, then = self._sheet(), self._value(0.0, Position.total([self.net_position, *contracts]))
        return Capital(then.margin - now.margin, then.solvency - now.solvency)

    def _sheet(self) -> BalanceSheet:
        """The balance sheet, cached until the book, the rule or a contract changes."""
        sheet, assets = self._last_sheet, self.ledger.balances.item(self.account)
        if not sheet or self._last_book is not self.book.totals or self._last_rule is not self.rule:
            self._last_book, self._last_rule = self.book.totals, self.rule
            sheet = self._last_sheet = self._value(assets, self.net_position)
        elif sheet.assets != assets:
            sheet = self._last_sheet = sheet.with_assets(assets)
        return sheet

    def _value(self, assets: float, contracts: Position) -> BalanceSheet:
        book, held = self.book.totals, 1 - self.diversification
        gross = self.rule.longevity(book)
        capital = self.rule.capital(
            book.value, held * (gross + contracts.longevity), held * (gross + contracts.lasting)
        )
        best_estimate = book.value - contracts.value
        return BalanceSheet(
            assets, best_estimate, contracts.locked, capital.margin, capital.solvency
        )

    def open_year(self) -> None:
        sheet = self._sheet()
        self.opening_net_worth = 0.0 if self._at_default else sheet.net_worth
        self.opening_spendable = sheet.spendable(self.policy.target)
        self.changes = dict.fromkeys(CAUSES, 0.0)
        self.gain_from_cover = 0.0

    def settle(
        self, opening: SchemeTable, closing: SchemeTable, returns: Returns, rate: float
    ) -> None:
        """Earn the year's return, pay its pensions and revalue the book.

        Net worth moves in the three parts of Biffis and Blake's (5.5), at the best estimate's
        `rate`.

        Equation (43) of docs/model.md.
        """
        before, assets = self.book.totals, self.assets
        self.credit_exposure = before.value
        due = self.book.due(slice(len(self.book))) if before.value else 0.0
        backing = max(min(self.best_estimate, assets), 0)
        earned = assets * returns.on_assets + backing * returns.spread
        earned = 0.0 if self._at_default else earned + before.value * returns.on_book
        for book in self.books:
            book.close_year(opening, closing)
        after = self.book.totals
        self.ledger.pay(Outside.ASSET_RETURNS, self.account, earned)
        self.ledger.pay(self.account, Outside.MEMBERS, after.paid)
        if not self._at_default:
            was, now = self._unhedged_requirement(before), self._unhedged_requirement(after)
            released = due * was / before.value if before.value else 0.0
            self.changes |= {
                "payments": released - after.paid,
                "revaluation": (1 + rate) * was - released - now,
                "investment": earned - rate * was,
            }

    def revalue(self, table: SchemeTable, rule: Requirement) -> None:
        """Value its books on a new yield, and under the risk margin that goes with it."""
        was = self._unhedged_requirement(self.book.totals)
        self.rule = rule
        for book in self.books:
            if len(book):
                book.revalue(table)
        if not self._at_default:
            self.changes["revaluation"] += was - self._unhedged_requirement(self.book.totals)

    def match(self, before: BalanceSheet) -> None:
        """Let its assets follow that move in yields, once its contracts too have new values."""
        if not self._at_default:
            after = self._sheet()
            self.gain_from_cover = self.policy.matching_gain(before, after)
            gain = before.own_funds - after.own_funds + self.gain_from_cover
            self.ledger.pay(Outside.ASSET_RETURNS, self.account, gain)
            self.changes["investment"] += gain

    def _unhedged_requirement(self, lots: Totals) -> float:
        """The requirement on these lots with no hedge: η times their value under the flat rule."""
        return lots.value + self.rule.for_book(lots).at() if lots.value else 0.0

    def attribute(self, cause: str) -> None:
        """Record under this cause the change in net worth that is not yet explained."""
        if not self._at_default:
            explained = sum(self.changes.values())
            self.changes[cause] += self._sheet().net_worth - self.opening_net_worth - explained

    def fail(self) -> None:
        """Default. From now on the guarantor pays and receives in the firm's place."""
        self._at_default = self.balance_sheet()
        self.ledger.pay(self.account, Outside.GUARANTOR, self.assets)
        self.account = Outside.GUARANTOR
        self.status = Status.DEFAULTED
