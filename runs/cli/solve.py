"""`longevity solve`: one equilibrium, with no simulation."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from longevity_common.errors import InputError, check, check_choice
from runs.cli import solve_annuities
from runs.cli.options import AsJson
from runs.cli.output import print_json, print_result, print_table

if TYPE_CHECKING:
    from markets.solvers import Law

app = typer.Typer(no_args_is_help=True, help="Solve one equilibrium, with no simulation.")

Eta = Annotated[float, Option(help="The capital requirement, above 1.")]
Low = Annotated[float, Option(help="The lowest valuation.")]
High = Annotated[float, Option(help="The highest valuation.")]
Discount = Annotated[float, Option(help="The issuer's discount factor δ, up to 1.")]
NoiseBound = Annotated[float, Option(help="How far a scheme's cost can lie from its valuation.")]
Shape = Annotated[
    str,
    Option(
        "--law",
        help="How valuations are distributed: uniform, beta:A,B, normal:SD, or "
        "sample:V1,V2,..., which ignores the bounds.",
    ),
]


@app.command()
def auction(
    eta: Eta = 1.1,
    beta: Annotated[
        list[float] | None,
        Option(
            help="The share of auctions that an informed insurer attends (0.5). Give one for each."
        ),
    ] = None,
    capital: Annotated[
        list[float] | None,
        Option(help="An informed insurer's free capital (0), once for each --beta."),
    ] = None,
    low: Low = 0.6,
    high: High = 0.8,
    shape: Shape = "uniform",
    rule: Annotated[
        str | None,
        Option(
            help="The solvency rule: deal (the default for one insurer), worst_case or portfolio."
        ),
    ] = None,
    pool: Annotated[int, Option(help="Sell pools of this many independent schemes.")] = 1,
    as_json: AsJson = False,
) -> None:
    """The buyout price, and the highest valuation that informed insurers buy."""
    from markets import solvers
    from markets.solvers.auction import marginal_return

    betas = beta or [0.5]
    capitals = capital or [0.0] * len(betas)
    law = _law(shape, low, high)
    law = law if pool == 1 else solvers.Pooled(law, pool)
    if len(betas) == len(capitals) == 1:
        chosen: Any = rule or "deal"
        one = solvers.solve_auction(law, eta=eta, beta=betas[0], capital=capitals[0], rule=chosen)
        print_result(asdict(one), as_json)
        return
    check_choice("with several insurers, --rule", rule or "worst_case", ["worst_case"])
    check("the sum of the betas", sum(betas), above=0)
    clearing = solvers.clear_auction(law, eta=eta, betas=betas, capitals=capitals)
    gains = [marginal_return(law, clearing.price, x, eta=eta) for x in clearing.thresholds]
    result = {
        "price": clearing.price,
        "threshold": sum(b * x for b, x in zip(betas, clearing.thresholds, strict=True))
        / sum(betas),
        "thresholds": clearing.thresholds,
        "discounts": [1 / (1 + gain) for gain in gains],
    }
    print_result(result, as_json)


@app.command()
def tender(
    price: Annotated[float, Option(help="The base price, per unit of best estimate.")] = 1.06,
    cost_range: Annotated[float, Option(help="How far above it an insurer's cost can lie.")] = 0.05,
    bidders: Annotated[int, Option(help="How many insurers could quote.")] = 7,
    size: Annotated[float, Option(help="The deal's best estimate, in £bn or any unit.")] = 0.1,
    quote_cost: Annotated[float, Option(help="What a quote costs, in that unit.")] = 0.00015,
    share_left: Annotated[float, Option(help="The chance that no informed insurer takes it.")] = 1,
    as_json: AsJson = False,
) -> None:
    """How many insurers quote for one deal, and what they ask."""
    from markets.solvers import solve_tender

    costs = {"cost_range": cost_range, "quote_cost": quote_cost}
    solved = solve_tender(price, bidders=bidders, size=size, share_left=share_left, **costs)
    print_result(asdict(solved), as_json)


@app.command()
def pass_through(
    discount: Discount = 0.92,
    top: Annotated[float, Option(help="The most that a scheme can cost.")] = 0.9,
    low: Low = 0.6,
    high: High = 0.8,
    shape: Shape = "uniform",
    as_json: AsJson = False,
) -> None:
    """The issuer's payoff from selling a share of the exposure itself."""
    from markets.solvers import solve_pass_through

    result = solve_pass_through(_law(shape, low, high), top=top, discount=discount)
    print_result(asdict(result), as_json)


@app.command()
def tranche(
    discount: Discount = 0.92,
    low: Low = 0.6,
    high: High = 0.8,
    shape: Shape = "uniform",
    noise_sd: Annotated[
        float, Option(help="The standard deviation of the noise, before it is truncated.")
    ] = 0.03**0.5,
    noise_bound: NoiseBound = 0.1,
    pool: Annotated[float, Option(help="Schemes in the pool; inf for the limit.")] = 1,
    as_json: AsJson = False,
) -> None:
    """The best strike for a tranche, and the issuer's payoff."""
    from markets.solvers import TruncatedNormal, solve_tranche

    check("--noise-bound", noise_bound, above=0)
    check("--noise-sd", noise_sd, above=0)
    if math.isfinite(pool) and pool != round(pool):
        raise InputError(f"--pool must be a whole number, not {pool:g}")
    noise = TruncatedNormal(-noise_bound, noise_bound, noise_sd)
    result = solve_tranche(_law(shape, low, high), noise, discount=discount, pool=pool)
    print_result(asdict(result), as_json)


app.command()(solve_annuities.swap)
app.command()(solve_annuities.contract)
app.command()(solve_annuities.requirement)


@app.command()
def continuum(
    eta: Eta = 1.1,
    beta: Annotated[
        float, Option(help="The share of auctions that informed insurers attend.")
    ] = 0.5,
    capital: Annotated[float, Option(help="Informed insurers' opening net worth.")] = 0.005,
    periods: int = 12,
    low: Low = 0.6,
    high: High = 0.8,
    noise_bound: NoiseBound = 0.1,
    run_off: Annotated[float, Option(help="The share of the book paid each period.")] = 0.08,
    payout: Annotated[float, Option(help="The share of a rise in net worth paid out.")] = 0.0,
    securitization: Annotated[str, Option(help="none, by_scheme, pass_through, tranche.")] = "none",
    collateral: Annotated[
        str, Option(help="What may back a note: net_worth or reserves.")
    ] = "net_worth",
    as_json: AsJson = False,
) -> None:
    """The path of one informed insurer that faces a continuum of funds."""
    from markets.solvers import Uniform, continuum_path

    notes: dict[str, Any] = {"securitization": securitization, "collateral": collateral}
    path = continuum_path(
        Uniform(low, high),
        eta=eta,
        beta=beta,
        capital=capital,
        periods=periods,
        noise_bound=noise_bound,
        run_off=run_off,
        payout=payout,
        **notes,
    )
    rows = [asdict(period) for period in path]
    if as_json:
        print_json({name: [row[name] for row in rows] for name in rows[0]})
    else:
        cells = [[str(i), *(f"{x:.6f}" for x in row.values())] for i, row in enumerate(rows)]
        print_table(["period", *rows[0]], cells)


def _law(shape: str, low: float, high: float) -> "Law":
    from markets import solvers

    check("--low", low, above=0, at_most=1e12)
    check("--high", high, above=low, at_most=1e12)
    name, _, rest = shape.partition(":")
    try:
        numbers = [float(part) for part in rest.split(",")] if rest else []
    except ValueError:
        name, numbers = "", []
    match name, numbers:
        case "uniform", []:
            return solvers.Uniform(low, high)
        case "beta", [a, b]:
            return solvers.Beta(low, high, a=a, b=b)
        case "normal", [sd]:
            return solvers.TruncatedNormal(low, high, sd)
        case "sample", values:
            return solvers.Sampled(values)
    raise InputError(f"--law takes uniform, beta:A,B, normal:SD or sample:V1,V2,..., not {shape!r}")
