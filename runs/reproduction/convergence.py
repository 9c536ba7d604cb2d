"""Checks that the Mesa agents, under the `paper` preset, follow the continuum path."""

from typing import Any, cast

import numpy as np
import pandas as pd

from abm import Scenario
from longevity_common.errors import quietly
from markets.solvers import continuum_path
from markets.solvers.securitization import Securitization
from runs.episodes.playing import run
from runs.plots.colours import GREY, RED
from runs.plots.figures import panels
from runs.plots.style import label, legend_above, percent_tick
from runs.reproduction.bb_growth import MODES
from runs.reproduction.checks import Findings, Plate, Source

THEORY = Source("Agents against the continuum")
PAPER = Scenario(preset="paper", years=11)
TOLERANCES = {"price": 0.003, "informed_volume": 0.03, "informed_net_worth": 0.03}
SETTINGS: tuple[dict[str, Any], ...] = (
    {"eta": 1.1, "beta": 0.5, "payout": 0.0, "collateral": "net_worth"},
    {"eta": 1.1, "beta": 0.5, "payout": 0.9, "collateral": "reserves"},
    {"eta": 1.2, "beta": 0.7, "payout": 0.5, "collateral": "reserves"},
)


def theory(scenario: Scenario) -> pd.DataFrame:
    """Return the continuum path, in the units and columns of a run's `years`."""
    law = scenario.valuations.build()
    path = continuum_path(
        law,
        eta=float(scenario.eta),
        beta=scenario.beta,
        capital=scenario.insurers.informed_capital,
        periods=scenario.years,
        payout=scenario.payout,
        securitization=cast(Securitization, scenario.securitization),
        collateral=scenario.collateral,
    )
    rows = [(each.price / law.mean, each.mass * law.mean, each.net_worth) for each in path]
    return pd.DataFrame(rows, columns=list(TOLERANCES))


def paths() -> Findings:
    figure, axes = panels(3)
    for setting in SETTINGS:
        for mode, name in MODES.items():
            scenario = PAPER.replace(setting, securitization=mode)
            with quietly():  # With no notes, `collateral` has no effect, as we know.
                ours = run(scenario, runs=4, workers=1).years.groupby("year").mean()
            theirs = theory(scenario)
            keys = ", ".join(f"{key} {value}" for key, value in setting.items())
            for ax, (column, share) in zip(axes, TOLERANCES.items(), strict=True):
                expected = theirs[column].mean()
                yield THEORY.number(
                    f"Mean {column}, {mode}, {keys}",
                    expected,
                    ours[column].mean(),
                    share * expected,
                )
                if setting is SETTINGS[1] and mode in ("none", "tranche"):
                    (line,) = ax.plot(theirs[column], label=f"{name}: theory")
                    ax.plot(ours[column], "o", ms=4, color=line.get_color(), label="Agents")
    label(axes[0], "Price, at payout 0.9", "Per unit of best estimate")
    label(axes[1], "Informed insurers' volume", "Model units a year", legend=False)
    label(axes[2], "Informed insurers' net worth", "Model units", legend=False)
    yield Plate("agents-paths", figure)


def errors() -> Findings:
    scenario = PAPER.replace(SETTINGS[1], securitization="tranche")
    counts, expected = np.array([20, 60, 200, 600, 2000, 6000]), theory(scenario)
    sizes = []
    for count in counts:
        years = run(scenario.replace({"funds.count": count}), runs=4, workers=1).years
        gaps = years[list(TOLERANCES)] / expected.loc[years["year"]].to_numpy() - 1
        sizes.append((gaps**2).mean() ** 0.5)
    table = pd.DataFrame(sizes, index=counts)
    figure, (ax,) = panels(1)
    for column, name in zip(TOLERANCES, ("Price", "Volume", "Net worth"), strict=True):
        ax.loglog(table[column], marker="o", ms=4, label=name)
    ax.loglog(counts, 2.5 / np.sqrt(counts), color=GREY, ls=":", label="Slope of 1 / √funds")
    ax.yaxis.set_major_formatter(percent_tick)
    label(ax, "The agents' error in a single year", "Root mean square error", "Funds a year")
    yield Plate("agents-error", figure)
    slope = np.polyfit(np.log(counts), np.log(table["informed_volume"]), 1)[0]
    yield THEORY.number("The error in volume falls as this power of funds", -0.5, slope, 0.1)


def run_off() -> Findings:
    keys = {"years": 30, "payout": 0.5, "funds.count": 200, "stylised.common_shock": 0.015}
    firms = run(PAPER.replace(keys), runs=10, workers=1).firms.query("kind == 'informed'")
    before = firms.groupby("run")["status"].shift()
    returned = firms.loc[(before == "run_off") & (firms["status"] == "active"), "run"].unique()
    yield THEORY.claim(
        "Run-off under common shocks",
        "an insurer enters run-off and later returns",
        f"in {len(returned)} of 10 runs",
        len(returned),
    )
    firm = firms[firms["run"] == min(returned, default=0)]
    figure, (worth, volume) = panels(2)
    worth.plot(firm["year"], firm["opening_net_worth"], marker="o", ms=3)
    worth.axhline(0, color=GREY, lw=0.8)
    volume.bar(firm["year"], firm["volume"])
    for order, year in enumerate(firm.loc[firm["status"] == "run_off", "year"] + 1):
        for ax in (worth, volume):
            name = None if order else "In run-off"
            ax.axvspan(year - 0.5, year + 0.5, color=RED, alpha=0.15, lw=0, label=name)
    legend_above(label(worth, "Informed insurers' opening net worth", "Model units"))
    label(volume, "Its volume", "Model units a year")
    yield Plate("agents-run-off", figure)
