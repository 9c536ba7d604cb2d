"""`longevity solve requirement`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from runs.cli.options import AsJson, Country, Sex, Sheet, Year
from runs.cli.output import print_result
from runs.cli.solve_swaps import AgeColumn, RateColumn, RateKind


def requirement(
    age: Annotated[int, Option(help="The annuitant's age.")] = 65,
    rate: Annotated[float, Option(help="The discount rate.")] = 0.02,
    spread: Annotated[float, Option(help="The part of that rate above the risk-free one.")] = 0.0,
    asset_charge: Annotated[float, Option(help="Capital for asset risk, per unit.")] = 0.06,
    stress: Annotated[float, Option(help="The lasting fall in death rates.")] = 0.2,
    cost_of_capital: Annotated[float, Option(help="The risk margin's yearly rate.")] = 0.04,
    taper: Annotated[float, Option(help="The risk margin's weight on each later year.")] = 0.9,
    mortality: Annotated[
        Path | None, Option(metavar="FILE", help="A fitted model (the UK's) or a life table.")
    ] = None,
    table: Sheet = None,
    sex: Sex = None,
    year: Year = None,
    country: Country = None,
    age_column: AgeColumn = None,
    rate_column: RateColumn = None,
    rate_kind: RateKind = None,
    as_json: AsJson = False,
) -> None:
    """The η that a risk-based regime implies for an annuity, with its parts."""
    from abm.mortality import expected_survival, shipped_model
    from abm.mortality.data import MAX_AGE
    from abm.mortality.life_columns import Pick
    from markets.solvers import solve_requirement

    pick = Pick(table, sex, year, country, age_column, rate_column, rate_kind)
    result = solve_requirement(
        expected_survival(mortality or shipped_model(), age, MAX_AGE - age, **pick._asdict()),
        rate=rate,
        asset_charge=asset_charge,
        stress=stress,
        cost_of_capital=cost_of_capital,
        taper=taper,
        spread=spread,
    )
    print_result(asdict(result), as_json)
