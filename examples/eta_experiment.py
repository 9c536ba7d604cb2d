"""What a lower or higher capital requirement does to volume, price and safety."""

from abm import Scenario
from runs import sweep

results = sweep(
    Scenario(years=10),
    {"eta": [1.08, 1.12, 1.16]},
    runs=12,
    out="results/eta-experiment",
    overwrite=True,
    progress=True,
)

# Every η met the same funds, deaths and returns, so the differences from 1.12 are paired.
summary = results.summary.set_index(["outcome", "eta"])
columns = ["mean", "difference", "difference_low", "difference_high"]
print(summary.loc[["volume", "price", "default_risk"], columns].round(3))
print("\nThe report is results/eta-experiment/report.html")
