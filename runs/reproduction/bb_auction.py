"""Biffis and Blake's buyout auction: Figures 1 to 3, Propositions 3.1, 3.2 and 5.3, and (5.2)."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize

from markets.solvers import Auction, Law, Pooled, Sampled, Uniform, solve_auction
from runs.plots.colours import GREY
from runs.plots.figures import panels
from runs.plots.style import label, legend_above
from runs.reproduction.checks import Findings, Plate, Source

BB = Source("Biffis and Blake")
LAW = Uniform(0.6, 0.8)
_ROUNDING = 1e-9
_GRID = list(product((1.02, 1.1, 1.2, 1.5), (0.05, 0.5, 0.95), (0.0, 0.02, 0.5)))


def solve(law: Law = LAW, **changes: Any) -> Auction:
    """Solve the auction of the paper's figures, with any `changes` to its arguments."""
    return partial(solve_auction, law, eta=1.1, beta=0.5, capital=0.0)(**changes)


def bounds_and_limits() -> Findings:
    prices = np.array([solve(eta=e, beta=b, capital=c).price for e, b, c in _GRID])
    etas = np.array(_GRID)[:, 0]
    least = (prices / etas).min()
    yield BB.claim(
        "Proposition 3.1(i), lower bound",
        "price ≥ η·mean",
        f"price / η ≥ {least:.4f} on {len(_GRID)} auctions, with mean 0.7",
        least >= LAW.mean - _ROUNDING,
        within=_ROUNDING,
    )
    price = solve(eta=1.2, capital=0.5).price
    yield BB.claim(
        "Proposition 3.1(i), upper bound",
        "price < highest valuation (0.8)",
        f"{price:.4f} at η = 1.2; price / η ≤ {(prices / etas).max():.4f} on all",
        price < LAW.high,
        "The bound lacks a factor η, which the paper's own proof has.",
    )
    for name, auction in [
        ("β → 0", solve(beta=1e-6)),
        ("no spread of valuations", solve(Uniform(0.7 - 1e-6, 0.7 + 1e-6))),
    ]:
        yield BB.number(f"Proposition 3.1(ii), price with {name}", 0.77, auction.price, 1e-5)


def capital() -> Findings:
    figure, axes = panels(2)
    for ax, rule, name, top in zip(
        axes, ("deal", "worst_case"), ("3.1(iii)", "5.3"), (0.1, 0.045), strict=True
    ):
        capitals = np.linspace(0, top, 101)
        auctions = [solve(capital=c, rule=rule) for c in capitals]
        prices, thresholds = np.array([(a.price, a.threshold) for a in auctions]).T
        monotone = np.diff(prices).max() <= _ROUNDING and np.diff(thresholds).min() >= -_ROUNDING
        yield BB.claim(
            f"Proposition {name}, under the {rule} rule",
            "with more capital the price falls and the threshold rises, until they meet",
            f"price {prices[0]:.4f} → {prices[-1]:.4f}, threshold {thresholds[0]:.4f} → "
            f"{thresholds[-1]:.4f}",
            monotone and prices[0] > prices[-1] and prices[-1] - thresholds[-1] < _ROUNDING,
            within=_ROUNDING,
        )
        ax.plot(capitals, prices, label="Price")
        ax.plot(capitals, thresholds, label="Threshold")
        title = "Figure 1: one auction" if rule == "deal" else "Proposition 5.3: many periods"
        label(ax, title, "Value of a scheme", "Informed insurers' capital")
    printed_rule = solve(rule="portfolio").threshold
    axes[1].axhline(printed_rule, color=GREY, ls=":", label="Threshold under (5.2) as printed")
    legend_above(axes[1])
    yield Plate("bb-figure-1", figure)

    rich = solve(capital=1.0)
    enough = optimize.bisect(lambda c: rich.threshold - 1e-10 - solve(capital=c).threshold, 0, 1)
    yield BB.number("Proposition 3.1(iii), ĉ / π̂ = η − 1", 0.1, enough / rich.price, 1e-6)
    moved = max(
        solve(eta=eta, beta=beta, capital=9.0, rule="portfolio").threshold
        - solve(eta=eta, beta=beta, capital=each, rule="portfolio").threshold
        for eta, beta, each in _GRID
    )
    yield BB.claim(
        "Constraint (5.2) as printed",
        "net worth limits the threshold",
        f"net worth moves it by at most {moved:.1g} on {len(_GRID)} auctions",
        moved > _ROUNDING,
        "The constraint never binds, because the price is at least η times the mean "
        "valuation of the schemes that informed insurers buy. We use the worst-case "
        "valuation instead, as (5.8) does.",
        _ROUNDING,
    )


def information() -> Findings:
    figure, (by_beta, by_pool) = panels(2)
    betas, sizes = np.linspace(0, 0.99, 100), [1, 2, 3, 5, 10, 20, 50, 100, 200]
    prices = np.array([solve(beta=beta).price for beta in betas])
    by_beta.plot(betas, prices, label="Price")
    by_beta.axhline(0.77, color=GREY, ls="--", label="η × best estimate")
    by_beta.axhline(0.7, color=GREY, ls=":", label="Best estimate")
    label(by_beta, "Figure 2: the cost of information", "Price of a scheme", "Informed share, β")
    yield BB.number("Figure 2, price with no informed bidder", 0.77, prices[0], _ROUNDING)
    yield BB.claim(
        "Figure 2",
        "the price rises with β",
        f"{prices[0]:.4f} at 0, {prices[50]:.4f} at 0.5, {prices[90]:.4f} at 0.9",
        (np.diff(prices) > 0).all(),
    )

    pools, savings = [LAW, *(Pooled(LAW, size) for size in sizes[1:])], []
    for beta in (0.25, 0.5, 0.75):
        pooled = [solve(pool, beta=beta).price for pool in pools]
        savings.append(pooled[0] - pooled[-1])
        by_pool.semilogx(sizes, pooled, marker="o", ms=4, label=f"β = {beta}")
    by_pool.axhline(0.77, color=GREY, ls="--", label="η × best estimate")
    label(by_pool, "Figure 3: pooling", "Price of a scheme", "Schemes in the pool")
    yield Plate("bb-figures-2-3", figure)
    yield BB.claim(
        "Figure 3",
        "pooling saves more at a higher β",
        ", ".join(f"{saving:.4f}" for saving in savings) + " at β = 0.25, 0.5, 0.75",
        0 < savings[0] < savings[1] < savings[2],
    )
    independent = solve(Pooled(LAW, 10**6)).price
    yield BB.number("Proposition 3.2, a million independent signals", 0.77, independent, 1e-4)
    # Under one common signal the pool's mean valuation is that of any one of its schemes.
    common = solve(Sampled(LAW.quantile(np.linspace(0, 1, 10_001)))).price
    yield BB.number(
        "Proposition 3.2, one signal common to all",
        0.77,
        common,
        1e-4,
        "If schemes share one signal and are independent only conditional on it, "
        "pooling does not reduce the variance of that signal. The paper's limit needs "
        "independent signals.",
    )
