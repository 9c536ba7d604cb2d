"""Biffis and Blake's securitization: (4.4), and Propositions 4.1 to 4.3, 5.1 and 5.2."""

import numpy as np

from longevity_common.arrays import Floats
from markets.solvers import (
    Pooled,
    TruncatedNormal,
    Uniform,
    continuum_path,
    solve_pass_through,
    solve_tranche,
)
from markets.solvers.securitization import share_sold
from runs.plots.colours import GREY
from runs.plots.figures import panels
from runs.plots.style import label
from runs.reproduction.bb_auction import BB, LAW
from runs.reproduction.checks import Findings, Plate

NOISE, DISCOUNT, TOP = TruncatedNormal(-0.1, 0.1, 0.03**0.5), 0.92, 0.9
_ENDLESS = 10**9


def pooling() -> Findings:
    sizes = [1, 2, 5, 10, 30, 100, 300, 1000]
    alone = solve_pass_through(LAW, top=TOP, discount=DISCOUNT).payoff
    pooled = [solve_pass_through(Pooled(LAW, n), top=TOP, discount=DISCOUNT).payoff for n in sizes]
    tranches = [solve_tranche(LAW, NOISE, discount=DISCOUNT, pool=n) for n in sizes]
    payoffs = np.array([tranche.payoff for tranche in tranches])
    yield BB.claim(
        "Inequality (4.4)",
        "a pooled pass-through pays no more than sale one by one",
        f"{alone:.2e} alone, {pooled[1]:.2e} in pairs, {pooled[-1]:.2e} in thousands",
        max(pooled[1:]) <= alone,
    )
    yield BB.claim(
        "Proposition 4.2",
        "a pooled tranche pays more than tranches one by one",
        f"{payoffs[0]:.6f} alone, {payoffs[1]:.6f} in pairs, {payoffs[5]:.6f} in hundreds",
        (payoffs[1:] > payoffs[0]).all(),
    )
    large = solve_tranche(LAW, NOISE, discount=DISCOUNT, pool=_ENDLESS)
    yield BB.number("Proposition 4.3, strike on a pool of 10⁹", 0.8, large.strike, 1e-4)
    yield BB.number("Proposition 4.3, payoff on a pool of 10⁹", 0.008, large.payoff, 1e-5)

    figure, (ax, rivals) = panels(2)
    ax.loglog(sizes, payoffs, marker="o", ms=4, label="Pooled tranche")
    ax.loglog(sizes, pooled, marker="o", ms=4, label="Pooled pass-through")
    ax.axhline(alone, color=GREY, ls="--", label="Pass-through, one by one")
    label(ax, "Pooling pays only with a tranche", "Payoff per scheme", "Schemes in the pool")

    others = _payoffs_of_other_notes()
    rivals.hist(others / payoffs[0], bins=50, label=f"{len(others):,} other monotone payoffs")
    rivals.axvline(1, color=GREY, ls="--", label="The best tranche")
    label(rivals, "Proposition 4.1", "Notes", "Issuer's payoff, as a share of the tranche's")
    yield Plate("bb-securitization", figure)
    yield BB.claim(
        "Proposition 4.1",
        "no monotone payoff beats the tranche",
        f"the best of {len(others):,} others earns {others.max() / payoffs[0]:.4%} as much",
        others.max() <= payoffs[0] * (1 + 1e-4),
        within=1e-4,
    )


def _payoffs_of_other_notes() -> Floats:
    """Integrate the issuer's payoff from nondecreasing notes that pay at most the exposure u."""
    rng, exposure = np.random.default_rng(0), np.linspace(0, 0.4, 801)
    notes = [exposure * share for share in (0.5, 1.0)]
    for level in np.linspace(0.004, 0.2, 50):
        notes += [
            level * (exposure >= level),
            np.maximum(exposure - level, 0),
            np.clip(exposure - level / 4, 0, level),
            level * -np.expm1(-exposure / level),
        ]
        for _ in range(40):
            knots = np.sort(rng.uniform(0, 0.4, 6))
            heights = level * np.sort(rng.uniform(0, rng.uniform(0.2, 3), 6))
            other = np.minimum(exposure, np.interp(exposure, knots, heights))
            # The hardest rivals are those that lie close to a tranche.
            closeness = rng.uniform(0.5, 1)
            notes += [other, closeness * np.minimum(exposure, level) + (1 - closeness) * other]
    valuations, weights = LAW.quadrature()
    edges = np.append(exposure - 0.00025, 0.40025)
    chances = -np.diff(NOISE.cdf(TOP - np.append(valuations, LAW.high)[:, None] - edges))
    values = np.array(notes) @ chances.T
    sold = share_sold(values[:, :-1], values[:, -1:], DISCOUNT)
    return (1 - DISCOUNT) * (values[:, :-1] * sold) @ weights


def old_and_new_business() -> Findings:
    """Check Propositions 5.1 and 5.2 on the informed insurer's book in the second period."""
    first, second = continuum_path(LAW, eta=1.1, beta=0.5, capital=0.005, periods=2)
    old = 0.92 * 0.5 * float(LAW.partial_mean(first.threshold))
    mass, discount = second.mass, second.discount
    book = Uniform(old + mass * LAW.low, old + mass * second.threshold)
    top = old * TOP / LAW.mean + mass * (second.threshold + 0.1)
    worth, worst = top - book.mean, top - book.high

    # Investors who read a share γ as a signal pay worst·γ^(δ−1). The issuer picks its best γ.
    shares = np.geomspace(1e-15, 1, 1_000_001)
    gains = shares * (worst * shares ** (discount - 1) - discount * worth)
    formula = (worth / worst) ** (1 / (discount - 1))
    yield BB.number(
        "Proposition 5.1, share sold (5.8)", formula, shares[gains.argmax()], 1e-4 * formula
    )
    payoff = (1 - discount) * worst * formula**discount
    yield BB.number("Proposition 5.1, payoff (5.9)", payoff, gains.max(), 1e-4 * payoff)

    noise = TruncatedNormal(-worst, worst, worst * NOISE.sd / NOISE.high)
    single, large = (solve_tranche(book, noise, discount=discount, pool=n) for n in (1, _ENDLESS))
    whole = solve_pass_through(book, top=top, discount=discount).payoff
    yield BB.claim(
        "Proposition 5.2(i)",
        "the best note on old and new business is a tranche",
        f"payoff {single.payoff:.6f}, against {whole:.6f} from a pass-through",
        single.payoff >= whole,
    )
    yield BB.number(
        "Proposition 5.2(ii), strike",
        worst,
        large.strike,
        1e-4,
        "What the paper calls the strike is the tranching level, top − strike: see the next row.",
    )
    yield BB.number("Proposition 5.2(ii), tranching level", worst, top - large.strike, 1e-4)
    yield BB.number("Proposition 5.2(ii), proceeds", (1 - discount) * worst, large.payoff, 1e-6)
