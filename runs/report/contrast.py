"""What the reports of a sweep and of a comparison share: settings against a baseline."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from abm.outcomes import about, own_columns
from abm.scenario import Scenario
from runs.analysis.capacity import leading_capacity
from runs.analysis.headlines import CREDIT_TAIL, WHO_GAINS, effects, preferences, safety, written
from runs.analysis.statistics import best_chance
from runs.report.parts import Cells, Section, Table, Tile
from runs.report.tables import MARGINS, counts_note, estimates, gain_table, real_money

_YIELDS = {"rate", "shocks.yield_change", "shocks.spread_change", "economy.file", "insurers.spread"}


@dataclass
class Contrast:
    """A `summary` whose settings are in the column `by`, and differ in some `keys`."""

    summary: pd.DataFrame
    by: str
    labels: Sequence[Cells]
    """The columns that name each setting in a table."""
    keys: Collection[str]
    scenario: Scenario

    @property
    def leading(self) -> list[str]:
        """The outcomes that say most about what was varied."""
        given = self.summary.groupby("outcome", sort=False)["mean"].apply(lambda m: m.any())
        names = given.index[given]
        own = [*own_columns(names), *{"transferred", "guarantor_income"}.intersection(names)]
        usual = ["volume", "price"]
        if _YIELDS.intersection(self.keys) and "insured_share" in names:
            usual[0] = "insured_share"  # Higher yields shrink every amount, buyouts among them.
        if preferences(self.keys) and "refunds" in given:
            usual = ["volume", "fund_swap_volume", "refunds"]
        return [*own[:2], *usual][:3]

    @property
    def is_comparable(self) -> bool:
        """Whether the baseline has the leading outcome too, so that there are differences in it."""
        gaps = self.summary.loc[self.summary["outcome"] == self.leading[0], "difference"]
        return len(gaps) > 1 and bool(gaps.notna().all())

    def rows(self, setting: object) -> pd.DataFrame:
        return self.summary[self.summary[self.by] == setting].set_index("outcome")

    def answer(self, move: str, setting: object, baseline: object, years: int) -> list[str]:
        rows, base, chance = self.rows(setting), self.rows(baseline), best_chance(self.summary)
        first = f"{move} would {effects(rows, self.leading, self.scenario.unit)}."
        return [first, f"It would {safety(rows, base, years, chance)}." if len(base) else ""]

    def tiles(self, setting: object, baseline: object) -> Iterator[Tile]:
        for name in (*self.leading, best_chance(self.summary)):
            now, before = (
                self.rows(each)["mean"].get(name, float("nan")) for each in (setting, baseline)
            )
            note = f"against {written(name, before, self.scenario.unit)} at the baseline"
            value = written(name, now, self.scenario.unit)
            yield Tile(
                about(name).label, value, note if pd.notna(before) else "not in the baseline"
            )

    def table(self, *, paired: bool = False) -> Table:
        shown = [*[*self.leading, leading_capacity(self.summary)][:3], best_chance(self.summary)]
        what = "Differences from the baseline" if paired else "Means over runs"
        caption = f"{what}, in {real_money(self.scenario)}. Volume is a run's total. {MARGINS}"
        caption += counts_note(self.summary, self.by)
        columns = estimates(self.summary, self.by, shown, self.scenario, paired=paired)
        return Table(caption, [*self.labels, *(each for each in columns if any(each.cells))])

    @property
    def has_gains(self) -> bool:
        """Whether the summary says who gains. That of an earlier release does not."""
        gaps = self.summary.loc[self.summary["outcome"] == "total_gain", "difference"]
        return bool(len(gaps)) and bool(gaps.notna().all()) and not preferences(self.keys)

    def who_gains(self) -> Section:
        table = gain_table(self.labels, self.summary, self.by, self.scenario, "total_gain")
        return Section("Who gains", WHO_GAINS, tables=[table])

    @property
    def caveat(self) -> str:
        if changed := preferences(self.keys):
            return (
                f"The key {changed[0]} changes what a buyout is worth to funds, so gains "
                "cannot be compared."
            )
        if "insured_share" in self.leading:
            return (
                "A change in yields rescales all pensions, so go by the share insured, "
                "and not by sums of money."
            )
        return CREDIT_TAIL
