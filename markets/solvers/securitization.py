"""Pass-through notes and tranches (Biffis and Blake, section 4).

An issuer that values a note at f, when the worst case is f_min, signals this by selling only
γ* = (f_min / f)^(1 / (1 − δ)) of it. Its payoff, (1 − δ) f γ*, is a surplus and never cash.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from longevity_common.arrays import Floats
from longevity_common.errors import check
from markets.solvers.laws import Law, Pooled
from markets.solvers.search import maximize

Securitization = Literal["none", "by_scheme", "pass_through", "tranche"]
NoteKind = Literal["none", "by_scheme", "pass_through", "tranche", "index"]
"""The paper's kinds of note, and `index`, a note on the population's mortality."""
Collateral = Literal["net_worth", "reserves"]


@dataclass(frozen=True)
class PassThrough:
    """What an issuer expects from a pass-through, before it sees its signal."""

    payoff: float
    sold: float
    """The expected share sold, E[γ*]."""


@dataclass(frozen=True)
class Tranche:
    """The best note that pays (top − strike) − max(S − strike, 0), per scheme in the pool."""

    strike: float
    payoff: float
    sold: float
    """The expected share sold, E[γ*]."""


def share_sold(value: ArrayLike, worst: ArrayLike, discount: float) -> Floats:
    """Return γ* for a note worth `value` to its issuer and `worst` in the worst case.

    Nothing is sold if δ = 1, or if the note is worthless in the worst case.

    Equation (41) of docs/model.md.
    """
    value, worst = np.broadcast_arrays(value, worst)
    sold = np.zeros(value.shape)
    if discount < 1:
        live = worst > 0
        # In logs, because the exponent is huge as δ nears 1.
        premium = np.maximum(value[live] / worst[live] - 1, 0)
        sold[live] = np.exp(-np.log1p(premium) / (1 - discount))
    return sold


def collateral_share(net_worth: float, top: float, reserve: float, collateral: Collateral) -> float:
    """Return γ̃, the share of a book with upper bound `top` that its holder can collateralize.

    Equation (43) of docs/model.md.
    """
    needed = top - reserve if collateral == "reserves" else top
    return 1.0 if needed <= 0 else min(max(net_worth, 0) / needed, 1.0)


def solve_pass_through(law: Law, *, top: float, discount: float) -> PassThrough:
    """Find an issuer's expected payoff from a note that pays top − S, where S is the liability.

    The issuer knows the valuation p of S, and so values the note at f = top − p.

    Args:
        law: The distribution of p.
        top: The upper bound of S, which is at least `law.high`.
        discount: δ, the issuer's discount factor. At 1, nothing is sold.

    Returns:
        The expected payoff, and the expected share of the note that is sold.
    """
    check("discount", discount, above=0, at_most=1)
    check("top", top, at_least=law.high)
    valuations, weights = law.quadrature()
    sold = share_sold(top - valuations, top - law.high, discount)
    payoff = (1 - discount) * weights @ ((top - valuations) * sold)
    return PassThrough(float(payoff), float(weights @ sold))


def solve_tranche(law: Law, noise: Law, *, discount: float, pool: float = 1) -> Tranche:
    """Choose the strike K that maximizes the expected payoff from a pool of schemes.

    The schemes share one valuation p and have independent noise: S = p + mean noise, and
    top = law.high + noise.high. The issuer values the note at f = top − K − E[max(S − K, 0) | p].

    Args:
        law: The distribution of p.
        noise: The distribution of one scheme's cost less p. Its mean must be 0.
        discount: δ, the issuer's discount factor. At 1, nothing is sold.
        pool: The number of schemes. With `math.inf`, K = law.high and everything is sold.

    Returns:
        The best strike, the expected payoff per scheme, and the expected share sold.
    """
    check("discount", discount, above=0, at_most=1)
    check("the mean of the noise", noise.mean, at_least=-1e-9, at_most=1e-9)
    top = law.high + noise.high
    if discount == 1:
        return Tranche(top, 0.0, 0.0)
    if pool == np.inf:
        return Tranche(law.high, (1 - discount) * noise.high, 1.0)
    check("pool", pool, at_least=1)
    if pool > 1:
        noise = Pooled(noise, round(pool))
    valuations, weights = law.quadrature()

    def note(strike: Floats, valuation: ArrayLike) -> Floats:
        return top - strike - noise.excess(strike - np.asarray(valuation))

    def proceeds(strikes: Floats) -> Floats:
        return _proceeds(note, strikes[:, None], valuations, law.high, discount) @ weights

    strike = np.array([maximize(proceeds, law.low + noise.low, top)])
    sold = share_sold(note(strike, valuations), note(strike, law.high), discount)
    return Tranche(
        float(strike[0]), (1 - discount) * float(proceeds(strike)[0]), float(weights @ sold)
    )


def normal_excess(mean: ArrayLike, sd: float, strike: ArrayLike) -> Floats:
    """Return E[max(S − strike, 0)] for a normal S."""
    gap = np.subtract(mean, strike)
    if sd == 0:
        return np.maximum(gap, 0)
    score = gap / sd
    return gap * special.ndtr(score) + sd * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def normal_note(mean: ArrayLike, sd: float, strike: ArrayLike, top: float) -> Floats:
    """Return a note's expected repayment. It loses S − strike, up to its principal top − strike."""
    return np.subtract(top, strike) - normal_excess(mean, sd, strike) + normal_excess(mean, sd, top)


def book_strike(mean: float, worst: float, sd: float, top: float, discount: float) -> float:
    """Return the best strike on a normal book that outsiders expect to be worth `mean`.

    It is never below `worst`, the worst-case valuation: a lower strike would only borrow cash.

    Equation (42) of docs/model.md.
    """
    if mean >= worst:
        return worst

    def note(strike: Floats, valuation: ArrayLike) -> Floats:
        return normal_note(valuation, sd, strike, top)

    return maximize(
        lambda strikes: _proceeds(note, strikes, mean, worst, discount), worst, top, passes=1
    )


def _proceeds(
    note: Callable[[Floats, ArrayLike], Floats],
    strikes: Floats,
    valuations: ArrayLike,
    worst: float,
    discount: float,
) -> Floats:
    value = note(strikes, valuations)
    return value * share_sold(value, note(strikes, worst), discount)
