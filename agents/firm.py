"""The base class of insurers, reinsurers and investors: a balance sheet and a capital policy."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import mesa

from agents.accounts.balance_sheet import BalanceSheet, Position
from agents.accounts.book import Lots
from agents.accounts.holder import Holder
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.accounts.requirement import Capital, Requirement
from agents.capital_policy import CapitalPolicy
from longevity_common.errors import check


class Returns(NamedTuple):
    """What a firm's assets earn in a year."""

    on_assets: float
    spread: float = 0.0
    """The extra return on the assets that back the firm's best estimate."""
    on_book: float = 0.0
    """The gain or loss from credit risk, per unit of the book that is exposed to it."""


class Firm(Holder, mesa.Agent):
    """An insurer, a reinsurer or an investor. Subclass it for a new kind of firm.

    Do not create a firm directly: pass its class to `Market.add_firm`, or list it in
    `agent_classes`. A new subclass keeps all its profits and raises no equity, unless it overrides
    `dividend` and `capital_call`.

    Examples:
        >>> class PublicReinsurer(Firm):
        ...     kind, sector, opening_capital = "public", "reinsurers", 5.0
    """

    sector: ClassVar[str] = "reinsurers"
    """The sector whose totals include the firm: "insurers", "reinsurers", "investors", or
    "consolidators" for a buyer of schemes that is not an insurer."""
    opening_capital: ClassVar[float] = 0.0
    """The net worth with which a new kind of firm starts."""
    asset_volatility = 0.0
    """The yearly volatility of its assets."""
    unlimited = False
    """Whether its backers put up whatever capital it lacks at the end of each year."""
    informed = False
    risk_aversion = 1.0
    policy = CapitalPolicy()

    def __init__(
        self, model: mesa.Model, industry: Industry, *, name: str, capital: float, **traits: Any
    ) -> None:
        mesa.Agent.__init__(self, model)
        Holder.__init__(self)
        self.industry, self.name = industry, name
        if self.has_own_eta():
            check(f"the eta of {name}", self.eta, above=1, at_most=3)
        self.set_traits(traits)
        self.scarcity_rent = 0.0
        """The extra return that more capital would have earned at this year's auction."""
        self.no_dividend_until = 0
        """The last year in which a new entrant pays no dividend, so that it can grow."""
        industry.admit(self, capital)
        self.opening = self.sheet
        """Its balance sheet as the year began."""

    @property
    def sheet(self) -> BalanceSheet:
        """Its balance sheet as it stands, or as it stood when the firm defaulted."""
        return self.industry.sheet(self)

    @property
    def assets(self) -> float:
        """Its assets, at market value."""
        return self.sheet.assets

    @property
    def eta(self) -> float:
        """The firm's capital requirement η. A subclass may set a number, which holds every year."""
        return self.industry.basis.rule.eta

    @classmethod
    def has_own_eta(cls) -> bool:
        return cls.eta is not Firm.eta

    def capital_scale(self, rule: Requirement) -> float:
        if self.has_own_eta():
            return (self.eta - 1) / (rule.eta - 1)
        return rule.for_reinsurers if self.sector == "reinsurers" else 1.0

    @property
    def best_estimate(self) -> float:
        """Liabilities on the firm's own beliefs, less the value of its swaps and notes."""
        return self.sheet.best_estimate

    @property
    def requirement(self) -> float:
        """The assets that the firm must hold: its best estimate plus its required capital."""
        return self.sheet.requirement

    @property
    def net_worth(self) -> float:
        """Its assets less its requirement."""
        return self.sheet.net_worth

    @property
    def own_funds(self) -> float:
        """Its assets less its best estimate and its risk margin."""
        return self.sheet.own_funds

    @property
    def solvency_capital(self) -> float:
        """The own funds that the law requires of it."""
        return self.sheet.solvency

    @property
    def cover(self) -> float:
        """Own funds over solvency capital. The law asks for 1."""
        return self.sheet.cover

    @property
    def spendable(self) -> float:
        """Own funds above its target cover; negative if it is short of that."""
        return self.sheet.spendable(self.policy.target)

    def set_traits(self, traits: Mapping[str, Any]) -> None:
        for name, value in traits.items():
            setattr(self, name, value)

    def unhedged(self) -> list[Lots]:
        """Return the pensions that no contract covers, as one `Lots` for each book that has any."""
        return [lots for book in self.books if len((lots := book.unhedged_from(0)).places)]

    def exposed_on(self, sheet: BalanceSheet) -> float:
        """Return the firm's exposure on `sheet`: what it would lose at a credit loss rate of 1."""
        return self.credit_exposure * (sheet.book.value - sheet.contracts.assets_ceded)

    def dividend(self) -> float:
        """Return this year's dividend: by default, a share of capital above the target range."""
        if self.industry.basis.year <= self.no_dividend_until:
            return 0.0
        most = max(self.sheet.surplus - self.industry.least_capital, 0)
        return min(self.policy.dividend(self.sheet, self.opening, self.scarcity_rent), most)

    def capital_call(self, scarcity_rent: float) -> float:
        """Return the new equity to raise this year.

        By default, the firm raises equity if its cover is low or if capital is scarce.

        `scarcity_rent` is the return that more capital would have earned at this year's auction.
        """
        return self.policy.capital_call(self.sheet, scarcity_rent)

    def note_scarcity(self, auction_rent: float) -> None:
        """Record this year's scarcity rent, on which dividends and new equity depend."""
        self.scarcity_rent = auction_rent

    def capital_for(self, contract: Position) -> Capital:
        """Return the extra capital that this contract would require; negative if it frees any."""
        now, rule = self.sheet, self.industry.basis.rule
        contracts = Position.total([now.contracts, contract])
        then = BalanceSheet.under(rule, now.assets, now.book, contracts, self)
        return Capital(then.margin - now.margin, then.solvency - now.solvency)

    def receive(self, payer: Outside, amount: float) -> None:
        self.industry.ledger.pay(payer, self.account, amount)

    def draw_down(self) -> None:
        """Take from the shareholders whatever the firm needs to reach its target cover."""
        self.receive(Outside.SHAREHOLDERS, max(-self.spendable, 0))

    def earn(self, returns: Returns) -> None:
        """Credit the firm with a year's asset return, spread, and credit gain or loss.

        Equation (49) of docs/model.md.
        """
        sheet = self.sheet
        backing = max(min(sheet.best_estimate, sheet.assets), 0)
        earned = sheet.assets * returns.on_assets + backing * returns.spread
        self.receive(Outside.ASSET_RETURNS, earned + self.exposed_on(sheet) * returns.on_book)

    def match(self, before: BalanceSheet, after: BalanceSheet, growth: float = 1.0) -> None:
        """Revalue the firm's matched assets after a move in yields or in prices.

        `before` and `after` are the balance sheets on either side of the move. The gain is
        multiplied by `growth`.
        """
        gain = before.own_funds - after.own_funds + self.policy.matching_gain(before, after)
        self.receive(Outside.ASSET_RETURNS, growth * gain)

    def bear_spread(self, adjustment: float) -> None:
        """Charge the firm for the unrecognised share of a rise in its matching adjustment.

        `adjustment` is what the matching adjustment would be if the spread had not moved.

        Equation (65) of docs/model.md.
        """
        rise = self.sheet.matching_adjustment - adjustment
        self.receive(Outside.ASSET_RETURNS, -self.industry.basis.rule.unrecognised * rise)
