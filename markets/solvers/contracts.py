"""Static and dynamic swaps between a buyer and a seller (Landriault, Li, Li and Zhang).

Each year the seller pays the hedge ratio times the survivors, and receives that ratio times
(1 + loading) times their expected number. A static contract fixes both at the start. A dynamic one
resets both each year. Deaths are binomial, and all amounts are accumulated to the end of the term.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from longevity_common.arrays import Flags, Floats
from longevity_common.errors import InputError, check, check_choice
from markets.solvers.search import first_true, maximize

Kind = Literal["static", "dynamic"]

_TINY = 1e-100
_LAMBDA_RANGE = (1e-9, 1e9)


class Response(NamedTuple):
    """The buyer's best hedge, and both sides' wealth, in arrays shaped like the arguments."""

    hedge: Floats
    """The hedge ratio. For a dynamic contract, the first axis is the year."""
    buyer_mean: Floats
    buyer_variance: Floats
    seller_mean: Floats
    seller_variance: Floats
    buyer_gain: Floats
    """The buyer's gain in mean-variance utility, against never hedging."""
    seller_gain: Floats


@dataclass(frozen=True)
class Contract:
    """The seller's best contract, as `solve_contract` finds it."""

    loading: float
    """The charge above best estimate. With no trade, the lowest at which nothing is hedged."""
    hedge: float | tuple[float, ...]
    """The hedge ratio: one number if static, and one for each year if dynamic."""
    seller_gain: float
    """The seller's gain in mean-variance utility, under the worst of its priors."""
    buyer_gain: float
    status: Literal["trade", "no_trade"]
    risk_removed: float
    """The share by which the buyer's standard deviation falls."""
    lambdas: tuple[float, float]
    """The lowest and the highest prior λ that the seller allows for."""


class Cohort:
    """The lives that a contract covers, with their one-year chances of survival.

    Under the prior λ each chance is raised to the power λ.

    Args:
        survival: The probability of surviving each year of the term, if alive at its start.
        lives: The number alive at the start. Each survivor is paid 1 at the end of each year.
        rate: The yearly interest rate at which amounts accumulate to the end of the term.
    """

    def __init__(self, survival: ArrayLike, *, lives: float = 10_000, rate: float = 0.02) -> None:
        self.survival = chances = np.asarray(survival, dtype=float)
        if (
            chances.ndim != 1
            or not ((chances >= 0) & (chances <= 1)).all()
            or not chances[:1].any()
        ):
            raise InputError("survival must be a list of chances from 0 to 1, the first above 0")
        check("the term", len(chances), at_most=200)
        check("lives", lives, above=0, at_most=1e12)
        check("rate", rate, above=-0.5, at_most=1)
        self.lives = lives
        self._growth = (1 + rate) ** np.arange(len(chances) - 1, -1, -1.0)

    def lambdas(self, ambiguity: float) -> tuple[float, float]:
        """Return the two λ that raise and lower life expectancy by the share `ambiguity`.

        Life expectancy here counts only the years within the term.
        """
        check("ambiguity", ambiguity, at_least=0, below=1)
        alive = np.cumprod(self.survival)

        def solve(change: float, bound: float) -> float:
            def reached(log_lambdas: Floats) -> Flags:
                expectancies = (alive ** np.exp(log_lambdas)[:, None]).sum(axis=1)
                return change * (expectancies - (1 + change) * alive.sum()) >= 0

            end = float(np.log(bound))
            log_lambda = first_true(reached, 0.0, end)
            return bound if log_lambda == end else float(np.exp(log_lambda))

        return solve(ambiguity, _LAMBDA_RANGE[0]), solve(-ambiguity, _LAMBDA_RANGE[1])

    def liability(self, lambdas: ArrayLike = 1.0) -> tuple[Floats, Floats]:
        """Return the mean and variance of the accumulated pensions, under each of `lambdas`.

        The survivors l in years i ≤ j have Cov(l_i, l_j) = l_0 p_j (1 − p_i).
        """
        alive = np.cumprod(self.survival) ** np.asarray(lambdas)[..., None]
        earlier = self._growth * (1 - alive)
        variance = (alive * (2 * np.cumsum(earlier, axis=-1) - earlier)) @ self._growth
        return self.lives * alive @ self._growth, self.lives * variance

    def respond(
        self,
        kind: Kind,
        loadings: ArrayLike,
        lambdas: ArrayLike = 1.0,
        *,
        buyer_aversion: float,
        seller_aversion: float,
    ) -> Response:
        """Return the buyer's best hedge, and both sides' gains (Theorems C.1 and C.3).

        `loadings` and the priors `lambdas` broadcast. The rest are as in `solve_contract`.
        """
        check_choice("kind", kind, get_args(Kind))
        mean, variance = self.liability(lambdas)
        solve = self._static if kind == "static" else self._dynamic
        hedge, seller_mean, buyer_variance, seller_variance = solve(
            np.asarray(loadings), np.asarray(lambdas), buyer_aversion
        )
        return Response(
            hedge=hedge,
            buyer_mean=-mean - seller_mean,
            buyer_variance=buyer_variance,
            seller_mean=seller_mean,
            seller_variance=seller_variance,
            buyer_gain=buyer_aversion / 2 * (variance - buyer_variance) - seller_mean,
            seller_gain=seller_mean - seller_aversion / 2 * seller_variance,
        )

    def choke(self, kind: Kind, lambdas: ArrayLike, buyer_aversion: float) -> Floats:
        """Return the loading from which the buyer hedges nothing, under each of `lambdas`."""
        check_choice("kind", kind, get_args(Kind))
        if kind == "static":
            mean, variance = self.liability(lambdas)
            return (mean + buyer_aversion * variance) / self.liability()[0] - 1
        highest = to_come = np.zeros(np.shape(lambdas))
        for benchmark, growth in zip(self.survival[::-1], self._growth[::-1], strict=True):
            chance, at_stake = benchmark ** np.asarray(lambdas), growth + to_come
            worth = chance * (1 + buyer_aversion * (1 - chance) * at_stake)
            highest = np.maximum(highest, worth / max(benchmark, _TINY) - 1)
            to_come = chance * at_stake
        return highest

    def _static(self, loadings: Floats, lambdas: Floats, aversion: float) -> tuple[Floats, ...]:
        mean, variance = self.liability(lambdas)
        cost = (1 + loadings) * self.liability()[0] - mean
        hedge = np.clip(1 - cost / np.maximum(aversion * variance, _TINY), 0, 1)
        return hedge, hedge * cost, (1 - hedge) ** 2 * variance, hedge**2 * variance

    def _dynamic(self, loadings: Floats, lambdas: Floats, aversion: float) -> tuple[Floats, ...]:
        """Solve backwards from the last year. Means and variances are linear in the lives left."""
        hedges = []
        pensions = np.zeros(lambdas.shape)
        shape = np.broadcast_shapes(loadings.shape, lambdas.shape)
        fees = buyer_variance = seller_variance = np.zeros(shape)
        for benchmark, growth in zip(self.survival[::-1], self._growth[::-1], strict=True):
            chance = benchmark**lambdas
            noise, cost = chance * (1 - chance), (1 + loadings) * benchmark - chance
            at_stake = growth + pensions + fees
            wanted = at_stake - cost / np.maximum(aversion * noise, _TINY)
            covered = np.minimum(np.maximum(wanted, 0), growth)
            buyer_variance = chance * buyer_variance + noise * (at_stake - covered) ** 2
            seller_variance = chance * seller_variance + noise * (fees - covered) ** 2
            pensions, fees = chance * (growth + pensions), chance * fees + covered * cost
            hedges.append(covered / growth)
        totals = (self.lives * total for total in (fees, buyer_variance, seller_variance))
        return np.array(hedges[::-1]), *totals


def solve_contract(
    cohort: Cohort,
    kind: Kind,
    *,
    buyer_aversion: float,
    seller_aversion: float,
    ambiguity: float = 0.0,
    buyer_must_gain: bool = False,
) -> Contract:
    """Find the loading that maximizes the seller's worst-case gain over the priors.

    The hedge and the buyer's gain are those under the benchmark, λ = 1. The buyer of a dynamic
    contract cannot commit to its later hedge ratios, so its gain can be negative unless
    `buyer_must_gain` is set.

    Args:
        cohort: The lives that the swap covers.
        kind: `static` fixes the hedge and the fixed leg at the start. `dynamic` resets them yearly.
        buyer_aversion: The buyer's risk aversion γ: its utility is mean − γ · variance / 2.
        seller_aversion: The seller's risk aversion, in the same form.
        ambiguity: The share by which the seller thinks life expectancy may be off.
        buyer_must_gain: Whether to allow only loadings at which the buyer's gain is at least 0.

    Returns:
        The loading, the buyer's hedge at it, and both sides' gains.

    Examples:
        >>> cohort = Cohort([0.95] * 20)
        >>> swap = solve_contract(cohort, "static", buyer_aversion=0.3, seller_aversion=0.1)
        >>> round(swap.loading, 3), round(swap.hedge, 3)
        (0.857, 0.429)

    Equation (36) of docs/model.md.
    """
    check_choice("kind", kind, get_args(Kind))
    check("buyer_aversion", buyer_aversion, above=0, at_most=1e9)
    check("seller_aversion", seller_aversion, at_least=0, at_most=1e9)
    interval = cohort.lambdas(ambiguity)

    def respond(loadings: ArrayLike, lambdas: ArrayLike) -> Response:
        return cohort.respond(
            kind, loadings, lambdas, buyer_aversion=buyer_aversion, seller_aversion=seller_aversion
        )

    def least_gain(loadings: Floats) -> Floats:
        response = respond(loadings[:, None], priors)
        gains = response.seller_gain.min(axis=1)
        return np.where(buyer_must_gain & (response.buyer_gain[:, 0] < 0), -np.inf, gains)

    # Optimize against a few priors, then find the worst prior at that loading. Add it to the priors
    # and repeat, until no prior is worse than those already included.
    priors = np.array([1.0, *interval] if ambiguity else [1.0])
    for _ in range(12):
        highest = max(float(cohort.choke(kind, priors, buyer_aversion).min()), 0)
        loading = maximize(least_gain, 0, highest, points=513, passes=3)
        gain = gain_on_priors = float(least_gain(np.array([loading]))[0])
        if not ambiguity or gain <= 0:
            break
        worst = np.exp(
            maximize(
                lambda logs, at=loading: -respond(at, np.exp(logs)).seller_gain,  # type: ignore[misc]
                *np.log(interval),
                passes=2,
            )
        )
        gain = min(float(respond(loading, worst).seller_gain), gain_on_priors)
        if gain >= gain_on_priors * (1 - 1e-6):
            break
        priors = np.append(priors, worst)

    mean, variance = cohort.liability()
    if gain <= 1e-12 * mean:
        nothing = 0.0 if kind == "static" else (0.0,) * len(cohort.survival)
        choke = float(cohort.choke(kind, 1.0, buyer_aversion))
        return Contract(
            loading=choke,
            hedge=nothing,
            seller_gain=0.0,
            buyer_gain=0.0,
            status="no_trade",
            risk_removed=0.0,
            lambdas=interval,
        )
    chosen = respond(loading, 1.0)
    return Contract(
        loading=loading,
        hedge=float(chosen.hedge) if kind == "static" else tuple(chosen.hedge.tolist()),
        seller_gain=gain,
        buyer_gain=float(chosen.buyer_gain),
        status="trade",
        risk_removed=1 - float(np.sqrt(chosen.buyer_variance / variance)),
        lambdas=interval,
    )
