"""The buyout auction with several informed insurers, scarce capital and elastic demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from longevity_common.arrays import Flags, Floats
from longevity_common.errors import InputError, check
from markets.solvers.laws import Law, Uniform
from markets.solvers.search import first_true


@dataclass(frozen=True)
class Clearing:
    """The price and quantities at which `clear_auction` clears the market."""

    price: float
    markup: float
    """The price over the mean valuation of the schemes left to uninformed insurers."""
    thresholds: tuple[float, ...]
    """The highest valuation that each informed insurer buys, in the order of `betas`."""
    volume: float
    cutoff: float
    """Sellers whose limit is at least this are served. Only rationing lifts it above `price`."""


def clear_auction(
    law: Law,
    *,
    eta: float,
    betas: Sequence[float],
    capitals: Sequence[float],
    floor: float = 1.0,
    uninformed_capital: float = 0.0,
    demand: Callable[[Floats], Floats] = np.ones_like,
) -> Clearing:
    """Find the lowest price π that uninformed insurers can accept and fund.

    With Q = demand(π), informed insurer i takes the largest threshold x_i ≤ π / floor with

        capital_i + Q β_i F(x_i) (π − η x_i) ≥ 0.

    Uninformed insurers are left the share s = 1 − Σ β_i F(x_i), at a mean valuation
    v = (μ − Σ β_i M(x_i)) / s. They need a markup π / v ≥ floor, and Q s (ηv − π) of capital.
    Without capital their markup is η, as in `solve_auction` under the `worst_case` rule.
    F is the law of valuations, μ its mean, and M(x) the integral of p dF(p) up to x.

    Args:
        law: The distribution F of valuations.
        eta: η, the assets required per unit of liability. It is above 1.
        betas: The share of auctions that each informed insurer attends. Their sum is below 1.
        capitals: Each informed insurer's capital, in the same order.
        floor: The lowest markup that insurers accept, from 1 to below η.
        uninformed_capital: The total capital of the uninformed insurers.
        demand: Maps an array of prices to the volume offered at each. By default, always 1.

    Returns:
        The price, the markup, each informed insurer's threshold, and the volume sold.

    Examples:
        >>> market = clear_auction(Uniform(0.6, 0.8), eta=1.1, betas=[0.3, 0.2], capitals=[0.01, 0])
        >>> round(market.price, 3), [round(x, 3) for x in market.thresholds]
        (0.787, [0.755, 0.716])

    Equations (30) and (31) of docs/model.md.
    """
    check("eta", eta, above=1, at_most=10)
    check("floor", floor, at_least=1, below=eta)
    check("the sum of the betas", sum(betas), below=1)
    check("uninformed_capital", uninformed_capital, at_least=0)
    if len(betas) != len(capitals):
        raise InputError("betas and capitals must have one entry for each informed insurer")
    for beta, capital in zip(betas, capitals, strict=True):
        check("beta", beta, at_least=0)
        check("capital", capital, at_least=0)
    ample = _with_ample_capital(law, eta, betas, capitals, floor, uninformed_capital, demand)
    if ample:
        return ample
    shares, wealth = np.array(betas, dtype=float), np.array(capitals, dtype=float)[:, None]

    def respond(prices: Floats, volumes: Floats) -> tuple[Floats, Floats, Floats]:
        thresholds = _thresholds(law, prices, shares[:, None] * volumes, wealth, eta, floor)
        mass, cost = law.below(thresholds)
        left_over = 1.0 - shares.dot(mass)
        return thresholds, left_over, (law.mean - shares.dot(cost)) / left_over

    def lowest_price(demand: Callable[[Floats], Floats]) -> float:
        def acceptable(prices: Floats) -> Flags:
            volumes = demand(prices)
            _, left_over, mean = respond(prices, volumes)
            strain = eta * mean - prices
            # With no capital the markup is η even when nothing is on offer.
            funded = (strain <= 0) | (volumes * left_over * strain < uninformed_capital)
            return (prices >= floor * mean) & funded

        return first_true(acceptable, floor * law.mean, eta * law.high, points=129, passes=5)

    price = cutoff = lowest_price(demand)
    volume = demand(np.array([cutoff]))
    thresholds, _, mean = respond(np.array([price]), volume)
    if price > eta * mean[0] * (1 + 1e-9):
        # One large seller dropped out and the markup jumped past η. Ration that seller, and find
        # the price for the rest.
        price = lowest_price(lambda prices: np.full_like(prices, volume[0]))
        thresholds, _, mean = respond(np.array([price]), volume)
    markup = min(price / float(mean[0]), eta)
    by_insurer = tuple(thresholds[:, 0].tolist())
    return Clearing(price, markup, thresholds=by_insurer, volume=float(volume[0]), cutoff=cutoff)


def _with_ample_capital(
    law: Law,
    eta: float,
    betas: Sequence[float],
    capitals: Sequence[float],
    floor: float,
    uninformed_capital: float,
    demand: Callable[[Floats], Floats],
) -> Clearing | None:
    """Clear the auction without a search if no insurer is short of capital. Otherwise return None.

    In this usual case the markup is at its floor, and every x_i is v.
    """
    mean, mass = _unconstrained(law, sum(betas))
    price, strain = floor * mean, (eta - floor) * mean
    volumes = demand(np.array([floor * law.mean, price]))
    # Funds offer more at lower prices. If a budget binds at such a price, the market might clear
    # there, so test the budgets against the largest volume.
    most, volume = float(max(volumes)), float(volumes[1])
    if any(most * b * mass * strain > capital for b, capital in zip(betas, capitals, strict=True)):
        return None
    if volume * (1 - sum(betas) * mass) * strain >= uninformed_capital:
        return None
    return Clearing(price, floor, thresholds=(mean,) * len(betas), volume=volume, cutoff=price)


def _unconstrained(law: Law, beta: float) -> tuple[float, float]:
    """Return v and F(v), where v is the mean valuation left if informed insurers buy all below v.

    No threshold leaves a higher mean than v does. The fixed-point iteration is therefore Newton's
    method, and needs few steps.
    """
    threshold = law.mean
    while True:
        mass, cost = law.below(threshold)
        left = min(float((law.mean - beta * cost) / (1 - beta * mass)), law.high)
        if not left > threshold + 1e-14:
            return threshold, float(mass)
        threshold = left


def _thresholds(
    law: Law, price: Floats, reach: Floats, capital: Floats, eta: float, floor: float
) -> Floats:
    """Return the largest x ≤ π / floor with F(x) (ηx − π) ≤ capital / reach, by insurer and price.

    Equation (29) of docs/model.md.
    """
    # A budget of η·high never binds, so use it where there is nothing to buy.
    slack = eta * law.high
    budget = np.divide(
        capital, reach, out=np.full_like(reach, slack), where=capital < slack * reach
    )
    free = price / eta
    if isinstance(law, Uniform):
        spread = (free - law.low) ** 2 + 4 * (law.high - law.low) / eta * budget
        affordable = (free + law.low + np.sqrt(spread)) / 2
    else:
        from scipy.optimize import elementwise  # Slow to import, and seldom needed.

        start = np.maximum(free, law.low)
        root = elementwise.find_root(
            lambda x, free, budget: eta * law.cdf(x) * (x - free) - budget,
            (start, start + 2 * law.high),
            args=(free, budget),
        )
        affordable = root.x
    return np.maximum(np.minimum(affordable, np.minimum(price / floor, law.high)), law.low)
