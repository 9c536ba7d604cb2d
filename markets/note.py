"""A longevity note: an investor's principal, at risk on part of an insurer's book."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

from agents.balance_sheet import Position
from agents.book import Cover
from agents.insurer import Insurer
from agents.investor import Investor
from agents.ledger import Outside
from agents.requirement import Protection, Requirement

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Design:
    """What a note pays its issuer, with S the covered pensions paid plus the revalued remainder.

    A tranche pays max(min(S, top) − strike, 0). A pass-through pays min(S, top) − strike, which
    may be negative. The principal, top − strike, covers either, and the investor gets the rest.
    The manual writes X for S, and U for top.

    Equations (33) and (34) of docs/model.md.
    """

    cover: Cover
    tranche: bool
    strike: float
    top: float
    large_pool: bool
    """Price as if the schemes' own noise had averaged out."""

    @property
    def principal(self) -> float:
        return self.top - self.strike

    def scaled(self, factor: float) -> "Design":
        cover = self.cover.scaled(factor)
        return replace(self, cover=cover, strike=self.strike * factor, top=self.top * factor)

    def position(self, rule: Requirement, years: float, paid: float = 0.0) -> Position:
        """The issuer's side, with `years` to run and `paid` already paid out on the cover."""
        totals = self.cover.totals()
        expected = paid + totals.value
        sd = self.cover.risk().sd(years, with_noise=not self.large_pool)
        value, borne = self._worth(expected, sd)
        gain = self._worth(expected + totals.stress, sd)[0] - value
        room = math.inf  # A note whose principal is used up caps nothing.
        if 0 < expected < self.top:
            # What the strike adds to the net best estimate is released in step with the payments.
            room = (self.strike - expected + value) * totals.value / expected
        relief = rule.note_relief(totals, Protection(value, gain, room))
        return Position(value, longevity=-relief, exposure=-borne * totals.public)

    def _worth(self, expected: float, sd: float) -> tuple[float, float]:
        """The note's value where S is normal, and the share of a small rise in S that it bears."""
        gap = expected - self.strike
        value, borne = _call(gap, sd) if self.tranche else (gap, 1.0)
        beyond, escapes = _call(expected - self.top, sd)
        return value - beyond, borne - escapes


def _call(gap: float, sd: float) -> tuple[float, float]:
    """E[max(X, 0)] and the chance that X > 0, for a normal X with mean `gap`."""
    if not sd:
        return max(gap, 0), float(gap > 0)
    chance = _NORMAL.cdf(gap / sd)
    return gap * chance + sd * _NORMAL.pdf(gap / sd), chance


class Note:
    """A note in issue. Its principal waits in escrow, and all its amounts earn the safe rate."""

    def __init__(
        self, issuer: Insurer, investor: Investor, design: Design, years: float, spread: float
    ) -> None:
        self.issuer, self.investor = issuer, investor
        self.design = design
        self.years_left = years
        self.spread = spread
        self.paid = 0.0
        design.cover.claim()
        self.mark()
        self.escrow = int(issuer.ledger.open(design.principal, investor.account)[0])
        issuer.ledger.pay(issuer.account, investor.account, self.issued.value)
        investor.draw_down()

    def settle(self, rate: float) -> None:
        """Pay the year's spread and mark the note. At its term, share out the principal."""
        ledger, design = self.issuer.ledger, self.design
        ledger.pay(self.issuer.account, self.investor.account, self.spread * design.principal)
        ledger.pay(Outside.ASSET_RETURNS, self.escrow, rate * design.principal)
        self.design = replace(
            design, strike=design.strike * (1 + rate), top=design.top * (1 + rate)
        )
        self.paid = self.paid * (1 + rate) + design.cover.totals().paid
        self.years_left -= 1
        self.mark()
        if not self.years_left:
            ledger.pay(self.escrow, self.issuer.account, self.issued.value)
            ledger.pay(self.escrow, self.investor.account, ledger.balance(self.escrow))
            self.issuer.drop(self)
            self.investor.drop(self)
            design.cover.release()

    def reprice(self) -> None:
        """A note is on longevity alone, so its amounts follow its pensions when yields move."""
        design, paid = self.design, self.paid
        factor = design.cover.totals().value / self._covered if self._covered > 0 else 1.0
        strike, top = (paid + factor * (amount - paid) for amount in (design.strike, design.top))
        self.design = replace(design, strike=strike, top=top)
        gain = self.design.principal - design.principal
        self.issuer.ledger.pay(Outside.ASSET_RETURNS, self.escrow, gain)
        self.mark()

    def mark(self) -> None:
        self._covered = self.design.cover.totals().value
        self.issued = self.design.position(self.issuer.rule, self.years_left, self.paid)
        # The investor owns what is left of the principal, but cannot use it until the term.
        left = self.design.principal - self.issued.value
        self.held = Position(left, locked=left, exposure=-self.issued.exposure)
        self.issuer.hold(self, self.issued)
        self.investor.hold(self, self.held)
