"""The buyout auction with one informed insurer (Biffis and Blake, sections 3 and 5)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, get_args

import numpy as np
from numpy.polynomial import Polynomial

from longevity_common.errors import check, check_choice
from markets.solvers.laws import Law, Uniform
from markets.solvers.search import first_true

Rule = Literal["deal", "worst_case", "portfolio"]
Limit = Literal["solvency", "profit", "high", "low"]


@dataclass(frozen=True)
class Auction:
    """The equilibrium that `solve_auction` finds, in the units of the valuations."""

    price: float
    """π, the price of every scheme."""
    threshold: float
    """The informed insurer buys schemes whose private valuation is at most this."""
    discount: float
    """δ, the informed insurer's discount factor: below 1 while more capital would earn a return."""
    informed_share: float
    """βF(threshold), the share of all schemes that the informed insurer buys."""
    limit: Limit
    """What stops the threshold from rising: a constraint, or a bound of the distribution."""


def solve_auction(
    law: Law, *, eta: float, beta: float, capital: float, rule: Rule = "deal"
) -> Auction:
    """Find the price π and the informed insurer's threshold x.

    Uninformed insurers break even at π(x) = η (μ − βM(x)) / (1 − βF(x)). The threshold is the
    largest x with π(x) ≥ x that passes the solvency rule:

        deal        capital + π − ηx ≥ 0
        worst_case  capital + βF(x) (π − ηx) ≥ 0
        portfolio   capital + βF(x) π − ηβM(x) ≥ 0

    Args:
        law: The distribution F of valuations, with mean μ and partial mean M.
        eta: η, the assets required per unit of liability. It is above 1.
        beta: β, the share of auctions that the informed insurer attends.
        capital: The informed insurer's capital, in the units of the valuations.
        rule: Which of the solvency rules above applies.

    Returns:
        The equilibrium price and threshold, and what limits the threshold.

    Examples:
        >>> auction = solve_auction(Uniform(0.6, 0.8), eta=1.1, beta=0.5, capital=0.02)
        >>> round(auction.price, 3), round(auction.threshold, 3), auction.limit
        (0.788, 0.735, 'solvency')
    """
    check("eta", eta, above=1, at_most=10)
    check("beta", beta, at_least=0, below=1)
    check("capital", capital)
    check("low", law.low, above=0)
    check_choice("rule", rule, get_args(Rule))

    def slacks(x: Any, cdf: Any, partial_mean: Any) -> tuple[Any, Any]:
        """Return each constraint's slack times 1 − βF: a polynomial, under a uniform law."""
        left_over = 1 - beta * cdf
        revenue = eta * (law.mean - beta * partial_mean)
        strain = {
            "deal": eta * x * left_over - revenue,
            "worst_case": beta * cdf * (eta * x * left_over - revenue),
            "portfolio": beta * eta * (partial_mean - cdf * law.mean),
        }[rule]
        return revenue - x * left_over, capital * left_over - strain

    def feasible(x: Any) -> Any:
        profit, solvency = slacks(x, law.cdf(x), law.partial_mean(x))
        return (profit >= 0) & (solvency >= 0)

    if feasible(law.high):
        threshold = law.high
    elif isinstance(law, Uniform):
        cdf = Polynomial([0, 1])
        x = law.low + (law.high - law.low) * cdf
        roots = law.quantile(_unit_roots(slacks(x, cdf, cdf * (law.low + x) / 2)))
        ends = [upper for lower, upper in pairwise(roots) if feasible((lower + upper) / 2)]
        threshold = float(max(ends, default=law.low))
    else:
        threshold = first_true(feasible, law.high, law.low, points=1025, passes=5)

    share = beta * float(law.cdf(threshold))
    price = eta * (law.mean - beta * float(law.partial_mean(threshold))) / (1 - share)
    gain = float(marginal_return(law, price, threshold, eta=eta))
    if 0 < gain < 1e-6:
        # As β nears 1 the price magnifies rounding in x, so ask which constraint really binds.
        beyond = threshold * (1 + 1e-9)
        if slacks(beyond, law.cdf(beyond), law.partial_mean(beyond))[1] > 0:
            gain = 0.0
    limit: Limit = "solvency" if gain > 0 else "profit"
    if threshold in (law.low, law.high):
        limit = "low" if threshold == law.low else "high"
    return Auction(price, threshold, discount=1 / (1 + gain), informed_share=share, limit=limit)


def marginal_return(
    law: Law, price: float, threshold: float, *, eta: float, floor: float = 1.0
) -> float:
    """Return the rate of return on one more unit of informed capital, (π − floor·x) / (ηx).

    It is 0 at x = high, where no deal is left to fund.

    Equation (37) of docs/model.md.
    """
    gain = (price - floor * threshold) / (eta * threshold)
    # Rounding must not leave δ slightly below 1, because any δ < 1 triggers an issue of notes.
    return gain if threshold < law.high and gain > 1e-10 else 0.0


def _unit_roots(polynomials: tuple[Polynomial, ...]) -> list[float]:
    """Return 0, 1 and the polynomials' real roots between them, in order."""
    roots = {0.0, 1.0}
    for polynomial in polynomials:
        slope = polynomial.deriv()
        trimmed = polynomial.trim(1e-14 * np.abs(polynomial.coef).max())
        for root in trimmed.roots().astype(complex).tolist():
            if root.imag == 0 and -0.01 < root.real < 1.01 and slope(root.real):
                # A Newton step restores the digits that a tiny leading coefficient costs.
                polished = root.real - polynomial(root.real) / slope(root.real)
                roots.add(float(np.clip(polished, 0, 1)))
    return sorted(roots)
