"""Biffis and Blake's growth of capacity: Proposition 5.4 and the decomposition (5.5)."""

from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter

from abm import Scenario
from markets.solvers import continuum_path
from runs.episodes.playing import run
from runs.plots.colours import GREY
from runs.plots.figures import panels
from runs.plots.style import label
from runs.reproduction.bb_auction import BB, LAW
from runs.reproduction.checks import Findings, Plate

MODES: dict[Any, str] = {
    "none": "No securitization",
    "by_scheme": "Scheme by scheme",
    "pass_through": "Pooled pass-through",
    "tranche": "Pooled tranche",
}
_PERIODS, _ROUNDING = 21, 1e-12
_SMALL_SLIP = (
    "With a tranche the insurer still holds a margin up to the worst-case "
    "valuation, whereas an outright sale frees all of it. The paper compares the "
    "surpluses from signalling, which are not cash. We compare the capital that is "
    "freed."
)


def growth() -> Findings:
    collateral: Any
    for collateral in ("net_worth", "reserves"):
        figure, axes = panels(2, rows=2)
        for column, payout in enumerate((0.0, 0.9)):
            paths = {mode: _net_worth(mode, payout, collateral) for mode in MODES}
            for (mode, name), dashes in zip(MODES.items(), ("-", "--", "-.", ":"), strict=True):
                axes[column].plot(paths[mode] / 0.1, label=name, ls=dashes)
                axes[2 + column].plot(paths[mode] / paths["none"] - 1, label=name, ls=dashes)
            label(
                axes[column],
                f"Capacity at payout {payout:g}, collateral {collateral}",
                "Net worth / (η − 1)",
            )
            label(
                axes[2 + column], "Gain over no securitization", "Share of capacity", legend=False
            )
            axes[2 + column].yaxis.set_major_formatter(PercentFormatter(1))
            for rival in ("by_scheme", "pass_through"):
                gaps = (paths["tranche"] - paths[rival])[1:]
                yield BB.claim(
                    f"Proposition 5.4 against {MODES[rival].lower()}, payout {payout:g}, "
                    f"collateral {collateral}",
                    "net worth is never lower with a pooled tranche",
                    f"the tranche's lead runs from {gaps.min():.1e} to {gaps.max():.1e}",
                    gaps.min() >= -_ROUNDING,
                    _SMALL_SLIP,
                    _ROUNDING,
                )
            gain = (paths["tranche"] / paths["none"] - 1).max()
            yield BB.claim(
                f"Section 5.1, payout {payout:g}, collateral {collateral}",
                "securitization enlarges capacity",
                f"by at most {gain:.1%}",
                gain > 0,
            )
        yield Plate(f"bb-capacity-{collateral.replace('_', '-')}", figure)


def _net_worth(mode: Any, payout: float, collateral: Any) -> np.ndarray:
    path = continuum_path(
        LAW,
        eta=1.1,
        beta=0.5,
        capital=0.005,
        periods=_PERIODS,
        payout=payout,
        securitization=mode,
        collateral=collateral,
    )
    return np.array([period.net_worth for period in path])


def decomposition() -> Findings:
    scenario = Scenario(preset="paper", funds={"count": 500}, stylised={"common_shock": 0.01})
    firm = run(scenario).firms.query("kind == 'informed'")
    parts = {"new_business": "New business", "payments": "Payments", "revaluation": "Revaluation"}
    change = firm["net_worth"] - firm["opening_net_worth"]
    gap = (firm[list(parts)].sum(axis=1) - change).abs().max()
    yield BB.number("Decomposition (5.5), the most left unexplained", 0.0, gap, 1e-12)
    figure, (ax,) = panels(1)
    for offset, (column, name) in enumerate(parts.items(), -1):
        ax.bar(firm["year"] + 0.27 * offset, firm[column], 0.27, label=name)
    ax.plot(firm["year"], change, "o", color="black", ms=4, label="Change in net worth")
    ax.axhline(0, color=GREY, lw=0.8)
    label(ax, "The three parts of (5.5), with common shocks", "Model units a year")
    yield Plate("bb-decomposition", figure)
