"""What insurers, reinsurers and investors share: a balance sheet and a capital policy."""

from typing import ClassVar, NamedTuple

import mesa

from agents.accounts.balance_sheet import BalanceSheet, Position
from agents.accounts.holder import Holder
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.accounts.requirement import Capital
from agents.capital_policy import CapitalPolicy


class Returns(NamedTuple):
    """What a firm's assets earn in a year."""

    on_assets: float
    spread: float = 0.0
    """Earned on top, by the assets behind its best estimate."""
    on_book: float = 0.0
    """Credit risk's gain or loss, per unit that is exposed to it."""


class Firm(Holder, mesa.Agent):
    """A firm's net worth is its assets less its requirement. It spends only above its target cover.

    Decisions to override: `dividend`, `capital_call`.
    """

    kind: ClassVar[str]

    def __init__(
        self,
        model: mesa.Model,
        industry: Industry,
        *,
        name: str,
        capital: float,
        policy: CapitalPolicy | None = None,
        asset_volatility: float = 0.0,
        risk_aversion: float = 1.0,
        diversification: float = 0.0,
        credit_exposure: float = 1.0,
    ) -> None:
        mesa.Agent.__init__(self, model)
        Holder.__init__(self)
        self.industry, self.name = industry, name
        self.policy = policy or CapitalPolicy()
        self.asset_volatility = asset_volatility
        self.risk_aversion = risk_aversion
        self.diversification, self.credit_exposure = diversification, credit_exposure
        self.scarcity_rent = 0.0
        """What more capital would have earned it at this year's auction."""
        self.no_dividend_until = 0
        """A newcomer keeps its capital until then, to grow on."""
        industry.admit(self, capital)
        self.opening = self.sheet
        """Its balance sheet as the year began."""

    @property
    def sheet(self) -> BalanceSheet:
        """As it stands, or as it stood when the firm defaulted."""
        return self.industry.sheet(self)

    @property
    def assets(self) -> float:
        """At market value."""
        return self.sheet.assets

    @property
    def eta(self) -> float:
        return self.industry.basis.rule.eta

    @property
    def best_estimate(self) -> float:
        """Liabilities on the firm's own beliefs, less the value of its swaps and notes."""
        return self.sheet.best_estimate

    @property
    def requirement(self) -> float:
        """The assets that it must hold: its best estimate, and the capital on top."""
        return self.sheet.requirement

    @property
    def net_worth(self) -> float:
        """Its assets less its requirement."""
        return self.sheet.net_worth

    @property
    def cover(self) -> float:
        """Own funds over solvency capital. The law asks for 1."""
        return self.sheet.cover

    @property
    def spendable(self) -> float:
        """Own funds above its target cover; negative if it is short of that."""
        return self.sheet.spendable(self.policy.target)

    def exposed_on(self, sheet: BalanceSheet) -> float:
        """What a credit loss of 1 would cost it, with that sheet."""
        return self.credit_exposure * (sheet.book.value - sheet.contracts.assets_ceded)

    def dividend(self) -> float:
        """A share of the capital that lies above its range of cover."""
        if self.industry.basis.year <= self.no_dividend_until:
            return 0.0
        return self.policy.dividend(self.sheet, self.opening, self.scarcity_rent)

    def capital_call(self, scarcity_rent: float) -> float:
        """New equity, raised when cover is low, or capital is scarce enough to earn a rent."""
        return self.policy.capital_call(self.sheet, scarcity_rent)

    def note_scarcity(self, auction_rent: float) -> None:
        self.scarcity_rent = auction_rent

    def capital_for(self, contract: Position) -> Capital:
        """How much more the firm would have to hold with this contract; negative if less."""
        now, rule = self.sheet, self.industry.basis.rule
        contracts = Position.total([now.contracts, contract])
        then = BalanceSheet.under(rule, now.assets, now.book, contracts, self)
        return Capital(then.margin - now.margin, then.solvency - now.solvency)

    def receive(self, payer: Outside, amount: float) -> None:
        self.industry.ledger.pay(payer, self.account, amount)

    def earn(self, returns: Returns) -> None:
        """Earn a year's return on its assets, with the spread and the credit risk on top.

        Equation (48) of docs/model.md.
        """
        sheet = self.sheet
        backing = max(min(sheet.best_estimate, sheet.assets), 0)
        earned = sheet.assets * returns.on_assets + backing * returns.spread
        self.receive(Outside.ASSET_RETURNS, earned + self.exposed_on(sheet) * returns.on_book)

    def match(self, before: BalanceSheet, after: BalanceSheet, growth: float = 1.0) -> None:
        """Let its assets follow the move in yields or prices that turns one sheet into another."""
        gain = before.own_funds - after.own_funds + self.policy.matching_gain(before, after)
        self.receive(Outside.ASSET_RETURNS, growth * gain)
