"""Landriault, Li, Li and Zhang: Table 1 and the claims of sections 3 and 5 and appendix B."""

from collections.abc import Callable
from functools import cache

import numpy as np

from abm.mortality import expected_survival, shipped_model
from markets.solvers import Cohort, Contract, solve_contract
from markets.solvers.contracts import Kind
from markets.solvers.search import first_true
from runs.reproduction.checks import Findings, Source

LLLZ = Source("Landriault, Li, Li and Zhang")
KINDS: tuple[Kind, Kind] = ("static", "dynamic")

_TABLE_1 = {
    0.05: (0.86, 1.15),
    0.1: (0.74, 1.33),
    0.15: (0.64, 1.53),
    0.2: (0.54, 1.76),
    0.4: (0.24, 3.18),
}
_LIGHTER = (
    "The printed intervals imply lighter mortality than we project from the fit "
    "that ends in 2020. The fit that ends in 2019 gives {:.2f} for this bound."
)
_THRESHOLD = (
    "The paper's equations produce this effect, but at a different threshold. Our "
    "exact moments agree with simulation. In a separate search, no interpretation "
    "of the paper gave all its numbers. Two changes together reproduce Figure 3.2, "
    "Figure 3.4's static hedge and Figure 5.1's collapse: taking step 4 of "
    "appendix A literally, and doubling the seller's variance penalty. The "
    "doubling contradicts (2.7), so this is only a possible explanation. We have "
    "not found why Figure 3.4's dynamic hedge differs."
)


@cache
def cohort(model: str = "uk-2020") -> Cohort:
    return Cohort(expected_survival(shipped_model(model)))


@cache
def best(kind: Kind, buyer: float, seller: float, ambiguity: float = 0.0) -> Contract:
    return solve_contract(
        cohort(), kind, buyer_aversion=buyer, seller_aversion=seller, ambiguity=ambiguity
    )


def priors() -> Findings:
    for ambiguity, row in _TABLE_1.items():
        ours, lighter = cohort().lambdas(ambiguity), cohort("uk").lambdas(ambiguity)
        for end, theirs, value, other in zip(
            ("lowest", "highest"), row, ours, lighter, strict=True
        ):
            name = f"Table 1, {end} λ at ambiguity {ambiguity}"
            yield LLLZ.number(name, theirs, value, 0.005, _LIGHTER.format(other))


def preferences() -> Findings:
    for figure, aversions in (("3.1", (0.3, 0.1)), ("3.2", (0.1, 0.3)), ("B.1", (0.3, 0.0))):
        static, dynamic = (best(kind, *aversions) for kind in KINDS)
        seller = f"static {static.seller_gain:,.0f}, dynamic {dynamic.seller_gain:,.0f}"
        preferred = "dynamic" if figure == "3.2" else "static"
        if figure == "3.2":
            switch = _first(lambda each: _prefers_dynamic(0.1, each, 0.0), 0.3, 2.0)
            level = _first(lambda each: _prefers_dynamic(0.1, 0.3, each), 0.0, 0.16)
            seller += f"; dynamic from an aversion of {switch:.2f}, or an ambiguity of {level:.2f}"
        name = f"Figure {figure}, aversions {aversions[0]} and {aversions[1]}"
        yield LLLZ.claim(
            f"{name}, seller",
            f"prefers {preferred}",
            seller,
            _prefers_dynamic(*aversions, 0.0) == (preferred == "dynamic"),
            _THRESHOLD,
        )
        yield LLLZ.claim(
            f"{name}, buyer",
            "gains more from static",
            f"static {static.buyer_gain:,.0f}, dynamic {dynamic.buyer_gain:,.0f}",
            static.buyer_gain > dynamic.buyer_gain,
        )
        widths = [_width_of_gainful_loadings(kind, *aversions) for kind in KINDS]
        yield LLLZ.claim(
            f"{name}, loadings at which the seller gains",
            "a wider range if static",
            f"static {widths[0]:.2f}, dynamic {widths[1]:.2f}",
            widths[0] > widths[1],
        )
    neutral, averse = best("static", 0.3, 0.0), best("static", 0.3, 0.1)
    yield LLLZ.claim(
        "Figure B.1, a risk-neutral seller",
        "both sides gain more than in Figure 3.1",
        f"seller {neutral.seller_gain / averse.seller_gain - 1:+.0%}, "
        f"buyer {neutral.buyer_gain / averse.buyer_gain - 1:+.0%}",
        neutral.seller_gain > averse.seller_gain and neutral.buyer_gain > averse.buyer_gain,
    )


def hedges() -> Findings:
    static, dynamic = (np.array(best(kind, 0.3, 0.1).hedge) for kind in KINDS)
    yield LLLZ.claim(
        "Figure 3.4, static hedge ratio",
        "slightly below 0.4",
        f"{static:.4f}",
        0.35 < static < 0.4,
        "Theorem C.1 gives γ_b / (2γ_b + γ_s) = 3/7, under any mortality.",
    )
    full = np.flatnonzero(dynamic == 1) + 1
    yield LLLZ.claim(
        "Figure 3.4, dynamic hedge ratio",
        "full for the first 25 years",
        f"{dynamic[0]:.2f} in year 1, and full in years {full[0]} to {full[-1]}",
        (full[0], full[-1]) == (1, 25),
        _THRESHOLD,
    )
    tail = dynamic[full[-1] - 1 :]
    yield LLLZ.claim(
        "Figure 3.4, dynamic hedge ratio at the end",
        "falls",
        ", ".join(f"{ratio:.2f}" for ratio in tail),
        len(tail) > 1 and (np.diff(tail) < 0).all(),
    )


def ambiguity() -> Findings:
    collapse = _first(lambda each: best("static", 0.1, 0.3, each).status == "no_trade", 0.0, 0.32)
    static, dynamic = (best(kind, 0.1, 0.3, 0.1) for kind in KINDS)
    yield LLLZ.claim(
        "Figure 5.1, static market at ambiguity 0.1",
        "collapses",
        f"the seller gains {static.seller_gain:,.0f}; it collapses from {collapse:.2f}",
        static.status == "no_trade",
        _THRESHOLD,
    )
    survivor = best("dynamic", 0.1, 0.3, collapse)
    yield LLLZ.claim(
        "Figure 5.1, dynamic market",
        "still trades at ambiguity 0.1, and where the static market collapses",
        f"the seller gains {dynamic.seller_gain:,.0f} and {survivor.seller_gain:,.0f}",
        dynamic.status == survivor.status == "trade",
    )
    kept = [best(k, 0.1, 0.3, 0.1).seller_gain / best(k, 0.1, 0.3).seller_gain for k in KINDS]
    yield LLLZ.claim(
        "Figure 5.1, share of the seller's gain left at ambiguity 0.1",
        "smaller if static",
        f"static {kept[0]:.0%}, dynamic {kept[1]:.0%}",
        kept[0] < kept[1],
    )
    lambdas, gains = buyer_gains_by_prior()
    ahead = np.mean(gains["dynamic"] > gains["static"])
    yield LLLZ.claim(
        "Figure 5.2, the buyer at ambiguity 0.05",
        "gains more from dynamic under nearly all priors",
        f"under {ahead:.0%} of them",
        ahead > 0.8,
        "The buyer of a dynamic swap cannot commit to its later hedge ratios, and ends "
        "up hedging more than it would choose at the start. Its exact gain at the "
        "seller's best loading is negative.",
    )
    buying = lambdas[gains["static"] > 0]
    yield LLLZ.number(
        "Figure 5.2, the highest λ at which the buyer takes a static swap",
        1.06,
        buying.max(),
        0.005,
        "The buyer takes the swap under every prior. If it bought nothing under some "
        "prior, the seller's worst-case gain would be 0, which contradicts the paper's "
        "Figure 5.1.",
    )


def buyer_gains_by_prior() -> tuple[np.ndarray, dict[str, np.ndarray]]:
    lambdas = np.linspace(*cohort().lambdas(0.05), 141)
    gains: dict[str, np.ndarray] = {}
    for kind in KINDS:
        loading = best(kind, buyer=0.1, seller=0.3, ambiguity=0.05).loading
        response = cohort().respond(kind, loading, lambdas, buyer_aversion=0.1, seller_aversion=0.3)
        gains[kind] = response.buyer_gain
    return lambdas, gains


def _prefers_dynamic(buyer: float, seller: float, ambiguity: float) -> bool:
    static, dynamic = (best(kind, buyer, seller, ambiguity).seller_gain for kind in KINDS)
    return dynamic > static


def _first(holds: Callable[[float], bool], low: float, high: float) -> float:
    return first_true(
        lambda grid: np.array([holds(x) for x in grid.tolist()]), low, high, points=9, passes=3
    )


def _width_of_gainful_loadings(kind: Kind, buyer: float, seller: float) -> float:
    loadings = np.linspace(0, 2, 2001)
    gains = cohort().respond(kind, loadings, buyer_aversion=buyer, seller_aversion=seller)
    return float(np.ptp(loadings[gains.seller_gain > 0]))
