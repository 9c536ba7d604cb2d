"""Landriault, Li, Li and Zhang's figures, and a map of which contract the seller prefers."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from scipy import stats

from runs.plots.colours import BLUE, GREY, ORANGE
from runs.plots.figures import panels
from runs.plots.style import label
from runs.reproduction.checks import Findings, Plate
from runs.reproduction.lllz import KINDS, best, buyer_gains_by_prior, cohort

_COLOURS = {"static": BLUE, "dynamic": ORANGE}
_UNIT = "Pensions, at the end of the term"
_MAP_AVERSIONS = np.geomspace(0.02, 2, 17)


def welfare() -> Findings:
    for number, (buyer, seller) in (("3.1", (0.3, 0.1)), ("3.2", (0.1, 0.3)), ("B.1", (0.3, 0.0))):
        figure, axes = panels(2)
        loadings = np.linspace(0, 1.05 * float(cohort().choke("static", 1.0, buyer)), 1001)
        for kind in KINDS:
            response = cohort().respond(
                kind, loadings, buyer_aversion=buyer, seller_aversion=seller
            )
            chosen = best(kind, buyer, seller)
            for ax, side in zip(axes, ("seller_gain", "buyer_gain"), strict=True):
                ax.plot(loadings, getattr(response, side), color=_COLOURS[kind], label=kind.title())
                ax.plot(chosen.loading, getattr(chosen, side), "o", color=_COLOURS[kind])
        peak = max(best(kind, buyer, seller).seller_gain for kind in KINDS)
        axes[0].set_ylim(-0.6 * peak, 1.15 * peak)
        label(axes[0], f"Figure {number}: the seller's gain, aversion {seller:g}", _UNIT, "Loading")
        label(axes[1], f"The buyer's gain, aversion {buyer:g}", _UNIT, "Loading")
        yield Plate(f"lllz-figure-{number.lower().replace('.', '-')}", figure)


def payments_and_hedges() -> Findings:
    survival, lives = cohort().survival, cohort().lives
    alive, years = np.cumprod(survival), np.arange(1, len(survival) + 1)
    static, dynamic = (best(kind, 0.3, 0.1) for kind in KINDS)
    figure, (payments, spread, ratios) = panels(3)
    payments.plot(years, (1 + static.loading) * lives * alive, label="Static")
    payments.plot(years, (1 + dynamic.loading) * lives * alive, label="Dynamic, mean")
    survivors = np.append(1, alive[:-1])
    band = np.array(stats.binom.interval(0.95, lives, survivors)) - lives * survivors
    spread.fill_between(years, *(1 + dynamic.loading) * survival * band, color=ORANGE, alpha=0.5)
    label(spread, "The dynamic leg's 95% band", "Pensions a year, from the mean")
    label(payments, "Figure 3.3: a full hedge's fixed leg", "Pensions a year")
    ratios.plot(years, np.full(len(years), static.hedge), label="Static")
    ratios.plot(years, dynamic.hedge, label="Dynamic")
    label(ratios, "Figure 3.4: the buyer's hedge", "Hedge ratio")
    yield Plate("lllz-figures-3-3-and-3-4", figure)


def ambiguity() -> Findings:
    figure, axes = panels(3)
    for ax, kind, top in zip(axes, KINDS, (0.55, 0.12), strict=False):
        loadings = np.linspace(0, top, 400)
        for level in (0.0, 0.05, 0.1, 0.15):
            priors = np.linspace(*cohort().lambdas(level), 21)
            gains = cohort().respond(
                kind, loadings[:, None], priors, buyer_aversion=0.1, seller_aversion=0.3
            )
            ax.plot(loadings, gains.seller_gain.min(axis=1), label=f"Ambiguity {level:g}")
        ax.set_ylim(-6000, 17_000)
        label(ax, f"Figure 5.1: the seller's least gain, {kind}", _UNIT, "Loading")
    lambdas, by_kind = buyer_gains_by_prior()
    for name, gain in by_kind.items():
        axes[2].plot(lambdas, gain, label=name.title())
    label(axes[2], "Figure 5.2: the buyer's gain", _UNIT, "Prior, λ")
    yield Plate("lllz-figures-5-1-and-5-2", figure)


def preference_map() -> Findings:
    aversions, ambiguities = _MAP_AVERSIONS.tolist(), (0.0, 0.05, 0.15)
    half_cell = np.sqrt(aversions[1] / aversions[0])
    edges = np.append(_MAP_AVERSIONS / half_cell, aversions[-1] * half_cell)
    figure, axes = panels(len(ambiguities))
    legend = {"No trade": GREY, "Static": BLUE, "Dynamic": ORANGE}
    for ax, level in zip(axes, ambiguities, strict=True):
        choices = [
            [np.argmax([0, *(best(k, b, s, level).seller_gain for k in KINDS)]) for b in aversions]
            for s in aversions
        ]
        ax.pcolormesh(
            edges, edges, choices, cmap=ListedColormap(list(legend.values())), vmin=0, vmax=2
        )
        ax.plot([0.3, 0.1], [0.1, 0.3], "o", color="white", mec="black")
        ax.set(xscale="log", yscale="log")
        title = f"The seller's choice at ambiguity {level:g}"
        label(ax, title, "Seller's aversion", "Buyer's aversion")
    handles: list[Artist] = [Patch(color=colour, label=name) for name, colour in legend.items()]
    handles += axes[0].plot([], [], "o", color="white", mec="black", label="The paper's two cases")
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    yield Plate("lllz-preference-map", figure)
