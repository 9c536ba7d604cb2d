"""A longevity note: an investor's principal, at risk on part of an insurer's book."""

import math
from statistics import NormalDist
from typing import NamedTuple

from agents.accounts.balance_sheet import Position
from agents.accounts.basis import Basis
from agents.accounts.book import Lots, Totals
from agents.accounts.contract import Contract, Register
from agents.accounts.holder import Holder
from agents.accounts.ledger import Ledger, Outside
from agents.accounts.requirement import Protection
from agents.accounts.schemes import SchemeTable

_NORMAL = NormalDist()


class Design(NamedTuple):
    """The terms of a note, which set what it pays its issuer.

    Let S be the covered pensions that have been paid, plus the revalued remainder.

    A tranche pays max(min(S, top) − strike, 0). A pass-through pays min(S, top) − strike, which may
    be negative. The principal, top − strike, covers either, and the investor gets the rest.
    docs/model.md writes X for S, and U for top.

    Equations (39) and (40) of docs/model.md.
    """

    lots: Lots
    tranche: bool
    strike: float
    top: float
    large_pool: bool
    """Whether to price it as if the schemes' own noise had averaged out."""
    index_credit: float | None = None
    """For a note on the population's mortality, the share of its relief that is allowed."""

    @property
    def principal(self) -> float:
        return self.top - self.strike

    def scaled(self, factor: float) -> "Design":
        lots = self.lots.scaled(factor)
        return self._replace(lots=lots, strike=self.strike * factor, top=self.top * factor)

    def totals(self, table: SchemeTable) -> Totals:
        return (
            self.lots.totals(table) if self.index_credit is None else self.lots.index_totals(table)
        )

    def cost_of_the_year(self, table: SchemeTable) -> float:
        """Return the pensions just paid. An index note excludes the schemes' own experience."""
        own = 0.0 if self.index_credit is None else self.lots.surprise(table)
        return self.lots.paid(table) - own

    def position(self, basis: Basis, years: float, paid: float = 0.0) -> Position:
        """Return the issuer's side, with `years` to run and `paid` already paid out on its lots."""
        totals = self.totals(basis.schemes)
        expected = paid + totals.value
        sd = self.lots.risk(basis.schemes).sd(years, with_noise=not self.large_pool)
        value, borne = self._value_and_delta(expected, sd)
        gain = self._value_and_delta(expected + totals.stress, sd)[0] - value
        room = math.inf  # Once its principal is used up, a note no longer caps the cost.
        if 0 < expected < self.top:
            # The excess of the strike over the net best estimate is released as the pensions are
            # paid.
            room = (self.strike - expected + value) * totals.value / expected
        relief = basis.rule.note_relief(totals, Protection(value, gain, room))
        relief *= 1.0 if self.index_credit is None else self.index_credit
        return Position(value, longevity=-relief, exposure=-borne * totals.public, stress_gain=gain)

    def _value_and_delta(self, expected: float, sd: float) -> tuple[float, float]:
        """Return the note's value if S is normal, and the share of a rise in S that it bears."""
        gap = expected - self.strike
        value, borne = _normal_call(gap, sd) if self.tranche else (gap, 1.0)
        beyond, escapes = _normal_call(expected - self.top, sd)
        return value - beyond, borne - escapes


def _normal_call(gap: float, sd: float) -> tuple[float, float]:
    """E[max(X, 0)] and the chance that X > 0, for a normal X with mean `gap`."""
    if not sd:
        return max(gap, 0), float(gap > 0)
    chance = _NORMAL.cdf(gap / sd)
    return gap * chance + sd * _NORMAL.pdf(gap / sd), chance


class Note(Contract):
    """An issued note. Its principal is held in escrow, where it earns the risk-free rate."""

    kind = "note"

    def __init__(
        self, issuer: Holder, investor: Holder, design: Design, term_ends: float, spread: float
    ) -> None:
        super().__init__(issuer, investor, design.lots)
        self.design, self.term_ends, self.spread = design, term_ends, spread
        self.paid = 0.0

    def sign(self, industry: Register) -> None:
        """The investor puts up the principal, and the issuer pays it the note's value."""
        ledger, (issued, _) = industry.ledger, self.positions(industry.basis)
        self.escrow = int(ledger.open(self.design.principal, self.taker.account)[0])
        ledger.pay(self.hedger.account, self.taker.account, issued.value)
        super().sign(industry)

    def positions(self, basis: Basis) -> tuple[Position, Position]:
        issued = self.design.position(basis, self.term_ends - basis.year, self.paid)
        # The investor owns what is left of the principal, but cannot use it until the term.
        left = self.design.principal - issued.value
        return issued, Position(
            left, locked=left, exposure=-issued.exposure, stress_gain=-issued.stress_gain
        )

    def settle(self, basis: Basis, ledger: Ledger) -> None:
        ledger.pay(self.hedger.account, self.taker.account, self.spread * self.design.principal)
        self._rescale(basis.indexation.surprise, ledger)
        design, growth = self.design, 1 + basis.rate
        # The principal must grow at the pensions' discount rate. Safe assets do not earn the spread
        # in that rate, so the investor pays it.
        ledger.pay(self.taker.account, Outside.ASSET_RETURNS, basis.spread * design.principal)
        self._restate(growth * design.strike, growth * design.top, ledger)
        self.paid = growth * self.paid + design.cost_of_the_year(basis.schemes)
        if basis.year >= self.term_ends:
            self.close_out(basis, ledger)

    def close_out(
        self, basis: Basis, ledger: Ledger, failed: Holder | None = None, recovery: float = 1.0
    ) -> None:
        ledger.pay(self.escrow, self.hedger.account, self.positions(basis)[0].value)
        ledger.pay(self.escrow, self.taker.account, ledger.balance(self.escrow))
        self._end()

    def ends_with(self, failed: Holder) -> bool:
        """No party's default ends a note, since the escrow pays."""
        return False

    def follow_yields(self, before: Basis, after: Basis, ledger: Ledger) -> None:
        old, new = (self.design.totals(basis.schemes).value for basis in (before, after))
        self._rescale(new / old if old > 0 else 1.0, ledger)

    def _rescale(self, factor: float, ledger: Ledger) -> None:
        """Scale the unpaid parts of the strike and the top by `factor`.

        A note covers longevity risk alone, so its amounts follow every other change in the value of
        its pensions.
        """
        design, paid = self.design, self.paid
        strike, top = (paid + factor * (amount - paid) for amount in (design.strike, design.top))
        self._restate(strike, top, ledger)

    def _restate(self, strike: float, top: float, ledger: Ledger) -> None:
        """Move the strike and the top. The escrow earns what keeps it equal to the principal."""
        ledger.pay(Outside.ASSET_RETURNS, self.escrow, top - strike - self.design.principal)
        self.design = self.design._replace(strike=strike, top=top)
