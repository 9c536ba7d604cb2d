"""`longevity solve swap`, `contract` and `requirement`, which all value an annuity."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from longevity_common.errors import InputError
from longevity_common.signatures import also_takes
from runs.cli.options import AsJson, Country, Sex, Sheet, Year
from runs.cli.output import print_result

Pair = tuple[float, float] | None
Rate = Annotated[float, Option(help="The interest rate.")]
Lives = Annotated[int, Option(help="The number of lives in the cohort.")]
Age = Annotated[int, Option(help="The cohort's age.")]
AgeColumn = Annotated[int | None, Option(help="The life table's column of ages, counting from 1.")]
RateColumn = Annotated[
    int | None, Option(help="The life table's column of rates, counting from 1.")
]
RateKind = Annotated[str | None, Option(help="What the life table's rates are: qx, px, mx or lx.")]


@dataclass
class Mortality:
    """The options that choose a fitted model, or one column of a life table."""

    mortality: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A fitted mortality model or a life table. By default, the shipped UK model.",
        ),
    ] = None
    table: Sheet = None
    sex: Sex = None
    year: Year = None
    country: Country = None
    age_column: AgeColumn = None
    rate_column: RateColumn = None
    rate_kind: RateKind = None

    def survival(self, age: int, term: int) -> Any:
        from abm.mortality import expected_survival, shipped_model

        pick = asdict(self)
        return expected_survival(pick.pop("mortality") or shipped_model(), age, term, **pick)


def swap(
    regime: Annotated[
        str, Option(help="What the reinsurer offers: menu, first_best or single.")
    ] = "menu",
    share_low: Annotated[
        float, Option(help="ε: the share of hedgers of the low type, whose members die sooner.")
    ] = 0.5,
    risk_aversion: Annotated[float, Option(help="The hedger's risk aversion, γ.")] = 0.05,
    mean: Annotated[
        Pair,
        Option(
            metavar="L H", help="The expected liability D of the low type and of the high type."
        ),
    ] = None,
    variance: Annotated[
        Pair, Option(metavar="L H", help="The variance V of each type's liability.")
    ] = None,
    loading_base: Annotated[
        Pair,
        Option(
            metavar="L H", help="Each type's loading base B: the present value of a loading of 1."
        ),
    ] = None,
    mortality: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A fitted mortality model from which to simulate D, V and B, if you do not "
            "give them. By default, the shipped UK model.",
        ),
    ] = None,
    whole_slope: Annotated[
        float,
        Option(
            "--whole-slope",
            "--improvement",
            help="A multiplier on the high (long-lived) type's mortality improvement, both past "
            "and future.",
        ),
    ] = 1.2,
    volatility: Annotated[
        float, Option(help="A multiplier on the high (long-lived) type's mortality shocks.")
    ] = 1.3,
    age: Age = 65,
    lives: Lives = 1000,
    rate: Rate = 0.02,
    as_json: AsJson = False,
) -> None:
    """Find the longevity swaps that maximize a reinsurer's profit.

    A hedger is of the low type or the high type, whose members live longer. The reinsurer cannot
    tell which, except with --regime first_best.
    """
    import numpy as np

    from abm.mortality import MortalityModel, Projection, shipped_model, simulate_survivors
    from markets.solvers import Moments, least_share_low, solve_swap

    if mean and variance and loading_base and not mortality:
        low, high = map(Moments, mean, variance, loading_base)
    elif mean or variance or loading_base:
        raise InputError("give all of --mean, --variance and --loading-base, or --mortality")
    else:
        model = MortalityModel.load(mortality) if mortality else shipped_model()
        projections = (
            Projection(model, "arima"),
            Projection(model, "arima", volatility=volatility, whole_slope=whole_slope),
        )
        low, high = (
            Moments.of(simulate_survivors(p, np.random.default_rng(0), age=age, lives=lives), rate)
            for p in projections
        )
    chosen: Any = regime.replace("-", "_")
    result = solve_swap(low, high, share_low=share_low, risk_aversion=risk_aversion, regime=chosen)
    least = least_share_low(low, high, risk_aversion=risk_aversion)
    moments = dict(zip(Moments._fields, zip(low, high, strict=True), strict=True))
    print_result(asdict(result) | {"least_share_low": least} | moments, as_json)


@also_takes(Mortality)
def contract(
    kind: Annotated[str, Option(help="The form of the swap: static or dynamic.")] = "static",
    buyer_aversion: Annotated[float, Option(help="The buyer's risk aversion.")] = 0.3,
    seller_aversion: Annotated[
        float, Option(help="The seller's risk aversion; 0 if it is risk-neutral.")
    ] = 0.1,
    ambiguity: Annotated[
        float,
        Option(help="The share by which the seller thinks that life expectancy may be wrong."),
    ] = 0.0,
    age: Age = 65,
    term: Annotated[int, Option(help="The term of the swap, in years.")] = 35,
    lives: Lives = 10_000,
    rate: Rate = 0.02,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Price a static or dynamic longevity swap.

    Print the loading that is best for the seller, and the hedge ratio that the buyer then chooses.
    """
    from markets.solvers import Cohort, solve_contract

    survival = Mortality(**options).survival(age, term)
    cohort = Cohort(survival, lives=lives, rate=rate)
    chosen: Any = kind
    result = solve_contract(
        cohort,
        chosen,
        buyer_aversion=buyer_aversion,
        seller_aversion=seller_aversion,
        ambiguity=ambiguity,
    )
    print_result(asdict(result), as_json)


@also_takes(Mortality)
def requirement(
    age: Annotated[int, Option(help="The annuitant's age.")] = 65,
    rate: Annotated[float, Option(help="The discount rate.")] = 0.02,
    spread: Annotated[
        float, Option(help="The part of the discount rate that is above the risk-free rate.")
    ] = 0.0,
    asset_charge: Annotated[
        float, Option(help="The capital held against asset risk, per unit of best estimate.")
    ] = 0.06,
    stress: Annotated[
        float, Option(help="The longevity stress: a permanent fall in death rates by this share.")
    ] = 0.2,
    cost_of_capital: Annotated[
        float, Option(help="The yearly cost-of-capital rate in the risk margin.")
    ] = 0.04,
    taper: Annotated[
        float, Option(help="The factor by which the risk margin weights down each later year.")
    ] = 0.9,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Find the capital requirement η under a risk-based regime.

    Print the assets that an annuity requires per unit of best estimate, and their components.
    """
    from abm.mortality.data import MAX_AGE
    from markets.solvers import solve_requirement

    result = solve_requirement(
        Mortality(**options).survival(age, MAX_AGE - age),
        rate=rate,
        asset_charge=asset_charge,
        stress=stress,
        cost_of_capital=cost_of_capital,
        taper=taper,
        spread=spread,
    )
    print_result(asdict(result), as_json)
