"""How the market's capacity grows as insurers keep more of their profit."""

from pathlib import Path

import matplotlib.pyplot as plt

from abm import Scenario
from runs import plots, run

figure, axes = plt.subplots(1, 3, figsize=(13, 4), sharey=True, layout="constrained")
for ax, payout in zip(axes, (0.9, 0.5, 0.1), strict=True):
    results = run(Scenario(preset="uk-2007", years=19, payout=payout), runs=6, progress=True)
    plots.capacity_growth(results, ax).set_title(
        f"Capacity at a payout of {payout:.0%}", loc="left", pad=20
    )
    share = results.runs["insurable_share"].mean()
    print(f"Payout {payout:.0%}: over the years, capacity is {share:.1%} of all pensions")

Path("results").mkdir(exist_ok=True)
figure.savefig("results/capacity-growth.png")
print("The plot is results/capacity-growth.png")
