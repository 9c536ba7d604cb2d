"""A whole run, played once, and what the app says of it in each year."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from abm.scenario import Scenario
from runs.analysis.capacity import growth_in_words, is_scarce
from runs.analysis.curves import curves
from runs.analysis.wording import counted, percent, price, solvency_cover
from runs.plots.picture.story import Story
from runs.running.setup import EpisodeSetup

TERMS = {
    "Capacity": "The pensions that are insured, or that there is room to insure. Where a fringe "
    "needs no capital, it is informed insurers' net worth",
    "Bought so far": "The pensions that insurers have taken on, at best estimate",
    "Mean price": "What funds have paid for each unit of best estimate",
    "Median cover": "Own funds over solvency capital. Below 100%, an insurer is in breach",
    "Chance of a default so far": "That any insurer fails, from replays of each year's luck",
    "Breaches, failures": "Of all firms: insurers, reinsurers and investors",
}
_TABLES = ("years", "firms", "exposures", "deals", "swaps", "funds")


@dataclass(eq=False)
class Episode:
    """The tables of one run, with each year's supply and demand curves."""

    scenario: Scenario
    years: pd.DataFrame
    firms: pd.DataFrame
    exposures: pd.DataFrame
    deals: pd.DataFrame
    swaps: pd.DataFrame
    funds: pd.DataFrame
    curves: pd.DataFrame

    @classmethod
    def play(cls, scenario: Scenario) -> "Episode":
        model = EpisodeSetup.gather(scenario).play(0)
        tables = {name: getattr(model.history, name) for name in _TABLES}
        return cls(scenario, **tables, curves=curves(model))

    def until(self, year: int) -> "Episode":
        """Return the tables as they stood at the end of a year, and that year's curves."""
        tables = {name: (table := getattr(self, name))[table["year"] <= year] for name in _TABLES}
        is_then = self.curves["year"] == self.scenario.mortality.start_year + year
        return Episode(self.scenario, **tables, curves=self.curves[is_then])


def summaries(story: Story) -> list[dict[str, Any]]:
    """Return each year's figures for the `TERMS`, and a few sentences on the run until then."""
    years, money, events, count = story.years, story.money, [], Counter[str]()
    totals = years[["volume", "premium", "deals", "default_risk", "defaults"]].cumsum()
    summaries = []
    for year, (row, total) in enumerate(zip(years.itertuples(), totals.itertuples(), strict=True)):
        count["breaches"] += sum(f.breached and f.status != "defaulted" for f in story.firms[year])
        count["failures"] += sum(firm.status == "defaulted" for firm in story.firms[year])
        if phrases := story.events(year, most=15):
            events.append(f"{row.calendar_year}: {'; '.join(phrases)}.")
        paid = total.premium / total.volume if total.volume else row.price
        chance = "it happened" if total.defaults else percent(min(total.default_risk, 1))
        figures = [story.capacity_in(year), money(total.volume), price(paid)]
        figures += [solvency_cover(row.cover), chance, f"{count['breaches']}, {count['failures']}"]
        path = years[: year + 1].set_index("calendar_year")
        growth = growth_in_words(path, story.scenario.unit, is_scarce(path).mean())
        text = (
            f"{growth if year else f'Capacity is {figures[0]} in {row.calendar_year}.'} "
            f"Insurers have bought {figures[1]} in {counted(total.deals, 'deal')}. This year, "
            f"offers of {money(row.priced_out)} were priced out, and {money(row.unmet_demand)} "
            f"found no buyer."
        )
        safety = list(events) or ["No firm has breached or failed."]
        summaries.append(
            {"figures": figures, "findings": [text, *safety], "eta": round(row.eta, 3)}
        )
    return summaries
