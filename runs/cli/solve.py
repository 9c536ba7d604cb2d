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

Eta = Annotated[
    float,
    Option(
        help="The capital requirement η: the assets required per unit of liability. It must "
        "be above 1."
    ),
]
Low = Annotated[float, Option(help="The lowest valuation (expected cost) that a scheme can have.")]
High = Annotated[float, Option(help="The highest valuation that a scheme can have.")]
Discount = Annotated[float, Option(help="The issuer's discount factor δ, up to 1.")]
NoiseBound = Annotated[
    float, Option(help="The most by which a scheme's actual cost can differ from its valuation.")
]
Shape = Annotated[
    str,
    Option(
        "--law",
        help="The distribution of valuations: uniform, beta:A,B, normal:SD or "
        "sample:V1,V2,... A sample ignores --low and --high.",
    ),
]


@app.command()
def auction(
    eta: Eta = 1.1,
    beta: Annotated[
        list[float] | None,
        Option(
            help="The share of auctions that an informed insurer attends. Give this option once "
            "for each informed insurer. By default, there is one with 0.5."
        ),
    ] = None,
    capital: Annotated[
        list[float] | None,
        Option(
            help="An informed insurer's free capital. Give this option once for each --beta. By "
            "default, 0."
        ),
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
    """Solve the buyout auction.

    Print the price, and the threshold: the highest valuation that informed insurers buy.
    """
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
    cost_range: Annotated[
        float, Option(help="The most by which an insurer's private cost can exceed the base price.")
    ] = 0.05,
    bidders: Annotated[int, Option(help="How many insurers could quote.")] = 7,
    size: Annotated[float, Option(help="The deal's best estimate, in £bn or any unit.")] = 0.1,
    quote_cost: Annotated[
        float, Option(help="What it costs an insurer to quote, in the same unit as --size.")
    ] = 0.00015,
    share_left: Annotated[
        float, Option(help="The probability that no informed insurer takes the deal.")
    ] = 1,
    as_json: AsJson = False,
) -> None:
    """Find how many insurers quote for a deal, and at what price."""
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
    """Find the issuer's payoff from a pass-through note.

    A pass-through note sells investors a proportional share of the longevity exposure.
    """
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
        float,
        Option(
            help="The standard deviation of a scheme's actual cost around its valuation, before "
            "truncation at --noise-bound."
        ),
    ] = 0.03**0.5,
    noise_bound: NoiseBound = 0.1,
    pool: Annotated[
        float, Option(help="The number of schemes in the pool. Use inf for an infinite pool.")
    ] = 1,
    as_json: AsJson = False,
) -> None:
    """Find a tranche's optimal strike and the issuer's payoff.

    A tranche is a note whose investors bear only the cost above the strike.
    """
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
    run_off: Annotated[
        float, Option(help="The share of the insurer's liabilities that is paid each period.")
    ] = 0.08,
    payout: Annotated[
        float, Option(help="The share of any rise in net worth that is paid as dividends.")
    ] = 0.0,
    securitization: Annotated[
        str, Option(help="The kind of note issued: none, by_scheme, pass_through or tranche.")
    ] = "none",
    collateral: Annotated[
        str, Option(help="The collateral allowed for a note: net_worth or reserves.")
    ] = "net_worth",
    as_json: AsJson = False,
) -> None:
    """Solve Biffis and Blake's multi-period model.

    Print the path of one informed insurer that faces a continuum of (infinitely many) funds.
    """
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
