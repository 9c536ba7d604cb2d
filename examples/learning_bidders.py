"""Insurers that do not know the tender's equilibrium, and learn their quotes from what they hear.

Each quotes the share σ of the way from its own cost to the highest possible cost. In equilibrium
σ is 1 / n, for n bidders.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from abm import Scenario
from agents import TenderResult, UninformedInsurer
from markets.solvers import solve_tender
from runs import run

COST_RANGE = 0.05
MEMORY = 0.7  # The weight of each year, against the next.
SIGMAS = np.linspace(0, 1, 101)


class Learner(UninformedInsurer):
    """Each year it picks the σ that would have earned most against its rivals' best quotes."""

    sigma, chosen_in = 0.02, 0
    would_have_earned = np.zeros_like(SIGMAS)

    def quote(self, offer, terms, cost, rivals):
        if self.chosen_in < self.model.year and self.would_have_earned.any():
            self.sigma, self.chosen_in = SIGMAS[self.would_have_earned.argmax()], self.model.year
            self.would_have_earned = MEMORY * self.would_have_earned
        return cost + self.sigma * (terms.highest_quote - cost)

    def hears(self, result: TenderResult) -> None:
        margins = SIGMAS * (result.terms.highest_quote - result.cost)
        wins = result.cost + margins < (result.best_rival or np.inf)
        self.would_have_earned = self.would_have_earned + result.offer.size * margins * wins


class GreedyLearner(Learner):
    sigma = 0.9


def market(bidders: int) -> Scenario:
    """80 funds sell each year. Quotes are free and capital is ample, so every insurer quotes."""
    insurers = {"informed": 0, "uninformed": bidders, "fringe": False, "uninformed_capital": 100.0}
    tender = {"cost_range": COST_RANGE, "quote_cost": 0.0}
    return Scenario(preset="paper", years=16, funds={"count": 80}, insurers=insurers | tender)


def margin_by_year(bidders: int, learner: type[Learner]) -> pd.Series:
    """Return the mean price over the base price, in units of the range of costs."""
    years = run(market(bidders), runs=8, agent_classes=[learner], workers=1).years
    return (years["price"] - years["base_price"]).groupby(years["year"]).mean() / COST_RANGE


figure, axes = plt.subplots(1, 3, figsize=(13, 4), sharey=True, layout="constrained")
paths = {}
for ax, bidders in zip(axes, (2, 4, 7), strict=True):
    for learner, colour in ((GreedyLearner, "#E69F00"), (Learner, "#0072B2")):
        start = f"From σ = {learner.sigma}"
        paths[bidders, start] = margin_by_year(bidders, learner)
        ax.plot(paths[bidders, start], "o-", color=colour, markersize=4, label=start)
    theory = (solve_tender(1, cost_range=COST_RANGE, bidders=bidders).mean_price - 1) / COST_RANGE
    paths[bidders, "Equilibrium"] = theory
    ax.axhline(theory, color="0.3", linestyle="--", label="Equilibrium")
    ax.set_title(f"{bidders} bidders", loc="left", fontweight="bold")
    ax.set(xlabel="Year", ylim=(0, 1))
    ax.grid(axis="y", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
axes[0].set_ylabel("Price over the base price, in units of w")
axes[0].legend(frameon=False, loc="lower right")

prices = pd.DataFrame(paths).rename_axis(columns=["bidders", None])
print("The price over the base price, in units of w:", prices.round(2).to_string(), sep="\n")
Path("results").mkdir(exist_ok=True)
figure.savefig("results/learning-bidders.png", dpi=130)
print("The plot is results/learning-bidders.png")
