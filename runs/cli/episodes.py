"""`longevity run` and `longevity scenario`."""

from typing import TYPE_CHECKING

from runs.cli import options
from runs.cli.output import print_json, print_table
from runs.wording import amount, counted, figure

if TYPE_CHECKING:
    from runs.results import Results

_SHOWN = {
    "volume": "Buyouts",
    "deals": "Deals",
    "price": "Price",
    "capacity": "Capacity",
    "unmet_demand": "Unmet",
    "swap_volume": "Swaps",
    "securitized": "Notes",
}


def run(
    source: options.Source = "uk",
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: options.Runs = None,
    workers: options.Workers = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Run episodes, and save their tables and plots."""
    scenario = options.build_scenario(source, changes, seed=seed, runs=runs)
    from runs import episodes
    from runs.recipe import Recipe
    from runs.results import claim_for

    out = out or claim_for(Recipe.gather(scenario)).free_folder(options.folder_name(source))
    results = episodes.run(scenario, workers=workers, out=out, overwrite=overwrite, progress=True)
    if as_json:
        about = {"seed": scenario.seed, "runs": scenario.runs, "years": scenario.years}
        print_json({"folder": str(out), **about, **results.runs.drop(columns="run").mean()})
    else:
        _summarize(results, source)
        print(f"Tables and plots are in {out}")


def scenario(source: options.Source = "uk", changes: options.Changes = None) -> None:
    """Print a commented scenario file to start from."""
    print(options.build_scenario(source, changes).to_toml(), end="")


def _summarize(results: "Results", name: str) -> None:
    scenario, years, totals = results.scenario, results.years, results.runs
    print(
        f"{name}: {counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')}, "
        f"seed {scenario.seed}, η = {years['eta'].iloc[0]:g}\n"
    )
    span = 5 * -(-scenario.years // 30)
    rows = [
        [
            f"{block['year'].min()}-{block['year'].max()}",
            *(figure(block[column].mean(), 4 if column == "price" else 3) for column in _SHOWN),
        ]
        for _, block in years.groupby(years["year"] // span)
    ]
    print_table(["Years", *_SHOWN.values()], rows)
    units = scenario.unit or "model units"
    print(f"Yearly means, in {units}. The price is per unit of best estimate.\n")
    mean, each = totals.mean(), "" if scenario.runs == 1 else " a run"
    print(
        f"Insurers bought {amount(mean['volume'], scenario.unit)} in {mean['deals']:,.0f} "
        f"deals{each}. Breaches of the requirement: {mean['breaches']:.3g}{each}."
    )
    if not totals["defaults"].any():
        print("No insurer defaulted.")
    else:
        print(
            f"An insurer defaulted in {totals['any_default'].sum()} of "
            f"{counted(scenario.runs, 'run')}. Members lost "
            f"{amount(mean['members_loss'], scenario.unit)}{each}."
        )
