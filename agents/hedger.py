"""How a fund or an insurer chooses a swap."""

from collections.abc import Sequence
from typing import NamedTuple

# A menu leaves each type of hedger exactly indifferent between two choices. Gains that are this
# close count as a tie, so that rounding error does not make the choice.
_TIE_TOLERANCE = 1e-12


class Quote(NamedTuple):
    """A swap on offer, per unit of public best estimate."""

    hedge: float | None
    """The share of the liability that the swap covers, or None if the hedger may choose it."""
    fixed: float
    """The value of the fixed leg of a full hedge."""


class Outlook(NamedTuple):
    """A hedger's own estimate of its liability's present value, per unit of best estimate."""

    mean: float
    """The expected present value. For an insurer, it includes the cost of the capital held."""
    variance: float
    """The variance of the present value."""


class Hedger:
    """A fund or an insurer, as a buyer of swaps with mean-variance preferences."""

    risk_aversion: float
    """Absolute risk aversion times the best estimate, which makes it independent of the
    currency."""

    def swap_gain(self, hedge: float, fixed: float, outlook: Outlook) -> float:
        """Return the hedger's gain from swapping the share `hedge`, per unit of best estimate.

        Equation (35) of docs/model.md.
        """
        risk_reduction = self.risk_aversion / 2 * outlook.variance * hedge * (2 - hedge)
        return hedge * (outlook.mean - fixed) + risk_reduction

    def choose_swap(self, menu: Sequence[Quote], outlook: Outlook) -> tuple[float, float] | None:
        """Return the hedge rate and fixed leg to take from `menu`, or None for no swap.

        By default it takes the greatest gain on its `outlook` and, on a tie, the larger hedge.
        """
        choices = [(0.0, outlook.mean)]
        for hedge, fixed in menu:
            if hedge is None:
                wanted = 1 - (fixed - outlook.mean) / (self.risk_aversion * outlook.variance)
                hedge = min(max(wanted, 0), 1)
            choices.append((hedge, fixed))
        gains = [self.swap_gain(hedge, fixed, outlook) for hedge, fixed in choices]
        enough = max(gains) - _TIE_TOLERANCE
        best = max([choice for choice, gain in zip(choices, gains, strict=True) if gain >= enough])
        return best if best[0] else None
