"""A whole run, played once, and what the app says of it in each year."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from abm.recording.watching import Watch
from abm.scenario import Scenario
from runs.analysis.capacity import SHARE, growth_in_words, is_scarce
from runs.analysis.curves import curves
from runs.analysis.headlines import written
from runs.analysis.wording import in_a_list, percent, price, signed, solvency_cover
from runs.plots.capital import capacity_moves
from runs.plots.picture.story import Story
from runs.running.setup import EpisodeSetup

TERMS = {
    "Mean capacity so far": "The share of pensions that is insured, or that there is room to "
    "insure. Where a fringe needs no capital, it is informed insurers' net worth",
    "Bought so far": "The pensions that insurers have taken on, at best estimate",
    "Mean price so far": "What funds have paid for each unit of best estimate",
    "Median cover this year": "Own funds over solvency capital. Below 100%, an insurer is in "
    "breach. One that failed this year counts as 0%",
    "Chance of an insurer failing so "
    "far": "That any insurer fails, from replays of each year's luck",
    "Breaches so far": "The times that a firm of any kind has fallen below a cover of 100%",
    "Failures of any firm so far": "The firms of any kind whose assets fell below what they owed",
}
_TABLES = ("years", "firms", "exposures", "deals", "funds", "added_funds")
_WATCHED = {"quotes": "year insurer fund size quote best buyer", "business": "year firm kind size"}


@dataclass(eq=False)
class Episode:
    """The tables of one run, with each year's supply and demand curves."""

    scenario: Scenario
    years: pd.DataFrame
    firms: pd.DataFrame
    exposures: pd.DataFrame
    deals: pd.DataFrame
    funds: pd.DataFrame
    added_funds: pd.DataFrame
    quotes: pd.DataFrame
    business: pd.DataFrame
    curves: pd.DataFrame
    named_funds: list[str]
    """The funds that the scenario adds, and then those that it lists."""

    @classmethod
    def play(cls, setup: EpisodeSetup, fund: str = "") -> "Episode":
        """Play the first run. Added funds are always followed, and a listed `fund` on request."""
        model = setup.open(0)
        model.history.watch = watch = Watch(fund)
        model.run_model()
        tables = {name: getattr(model.history, name) for name in _TABLES}
        tables |= {
            n: pd.DataFrame(getattr(watch, n), columns=c.split()) for n, c in _WATCHED.items()
        }
        named = [
            *(each.name for each in setup.scenario.funds.add),
            *model.context.fund_sheets.names.values(),
        ]
        return cls(
            setup.scenario, **tables, curves=curves(model), named_funds=list(dict.fromkeys(named))
        )

    def until(self, year: int) -> "Episode":
        """Return the tables as they stood at the end of a year, and that year's curves."""
        tables = {
            n: (table := getattr(self, n))[table["year"] <= year] for n in (*_TABLES, *_WATCHED)
        }
        is_then = self.curves["year"] == self.scenario.mortality.start_year + year
        return Episode(
            self.scenario, **tables, curves=self.curves[is_then], named_funds=self.named_funds
        )


def so_far(story: Story) -> pd.DataFrame:
    """Return each year's totals and means over the years up to it."""
    years, firms = story.years, story.all_firms
    sums, failed = years.cumsum(), firms["status"] == "defaulted"
    totals = sums[["volume", "default_risk", "defaults"]].assign(
        price=(sums["premium"] / sums["volume"]).fillna(years["price"]),
        breaches=(firms["breached"] & ~failed).groupby(firms["year"]).sum(),
        failures=failed.groupby(firms["year"]).sum(),
    )
    totals[["breaches", "failures"]] = totals[["breaches", "failures"]].fillna(0).cumsum()
    totals[SHARE] = sums["total_capacity"] / sums["opening_liabilities"]
    return totals.assign(informed_net_worth=years["informed_net_worth"].expanding().mean())


def summaries(episode: Episode, story: Story) -> list[dict[str, Any]]:
    """Return each year's figures for the `TERMS`, and a few sentences on the run until then."""
    years, unit, events, summaries = story.years, story.scenario.unit, [], []
    moves = capacity_moves(episode).cumsum()
    for year, (row, total) in enumerate(
        zip(years.itertuples(), so_far(story).itertuples(), strict=True)
    ):
        if phrases := story.events(year, most=15):
            events.append(f"{row.calendar_year}: {'; '.join(phrases)}.")
        figures = [written(story.capacity, getattr(total, story.capacity), unit)]
        figures += [story.money(total.volume), price(total.price), solvency_cover(row.cover)]
        figures += ["it happened" if total.defaults else percent(min(total.default_risk, 1))]
        figures += [f"{total.breaches:,.0f}", f"{total.failures:,.0f}"]
        path = years[: year + 1].set_index("calendar_year")
        text = f"{growth_in_words(path, unit, is_scarce(path).mean())}."
        if year and story.capacity == SHARE:
            text += " " + _why(moves.iloc[year], path["opening_liabilities"], story)
        findings = [text, *(events or ["No firm has breached or failed."])]
        summaries.append({"figures": figures, "findings": findings, "eta": round(row.eta, 3)})
    return summaries


def _why(moves: pd.Series, pensions: pd.Series, story: Story) -> str:
    """Name what has moved capacity most. New business only turns spare capacity into insured."""
    moves = moves.drop("New business")
    moves = moves[moves.abs().nlargest(3).index].sort_values(ascending=False)
    named = [f"{str(name).lower()} ({signed(size, story.money)})" for name, size in moves.items()]
    change = pensions.iloc[-1] / pensions.iloc[0] - 1
    return (
        f"So far, capacity has been moved most by {in_a_list(named)}, while the value of all "
        f"pensions has {'risen' if change > 0 else 'fallen'} by {percent(abs(change))}."
    )


def against(story: Story, baseline: Story) -> list[str]:
    """Return, for each year, a sentence on how the years so far differ from the baseline's."""
    gaps, unit, name = so_far(story) - so_far(baseline), story.scenario.unit, story.capacity
    size = partial(written, name, unit=unit, is_change=True)
    return [
        "Against the baseline, over the years so far, the change is "
        f"{signed(getattr(gap, name), size)} in mean capacity, {signed(gap.volume, story.money)} "
        f"in buyouts, {signed(gap.price, price)} in the price, {gap.breaches:+,.0f} in breaches "
        f"and {gap.failures:+,.0f} in failures. This is one run, so a small change may be luck. "
        "The command longevity sweep gives intervals."
        for gap in gaps.itertuples()
    ]
