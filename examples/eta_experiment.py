"""What a lower or higher capital requirement does to volume, price and safety."""

from abm import Scenario
from runs import sweep

results = sweep(
    Scenario(years=15),
    {"eta": [1.06, 1.10, 1.14]},
    runs=30,
    out="results/eta-experiment",
    overwrite=True,
    progress=True,
)

# Every η met the same funds, deaths and returns, so the differences from 1.10 are paired.
summary = results.summary.set_index(["outcome", "eta"])
columns = ["mean", "difference", "difference_low", "difference_high"]
print(summary.loc[["volume", "price", "any_default"], columns].round(3))
print("\nThe report is results/eta-experiment/report.html")
