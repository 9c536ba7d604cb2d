"""One run: 30 years of the UK market, and who wrote its business."""

from abm import Scenario
from runs import run

results = run(Scenario(seed=1), out="results/episode", overwrite=True)

years = results.years.set_index("year")
print(
    years.loc[::5, ["price", "volume", "deals", "insurable_share", "swap_volume"]].round(3),
    end="\n\n",
)

insurers = results.deals.groupby("insurer")["size"].agg(deals="count", volume="sum")
print(insurers.sort_values("volume", ascending=False).round(1))
print("\nThe report is results/episode/report.html")
