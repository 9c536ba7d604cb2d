"""What a change does, in sentences that give its size, its horizon and its cost in safety."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from abm.scenario import KEYS, Scenario
from runs.analysis.statistics import is_counted
from runs.analysis.wording import (
    LEAST_ODDS,
    amount,
    change,
    counted,
    is_sure,
    odds,
    percent,
    points,
    price,
)

STANDARD = 0.005
"""The yearly chance of failure at which Solvency II aims."""
_BY_COUNT = "That comes to more, since it is an estimate, and a count can be low by luck."
_BY_CLUSTERING = (
    "That comes to more, since it also covers the years after a first default, in which the "
    "weakened survivors are far likelier to fail."
)
_GAINS = {
    "funds_gain": "funds' gain",
    "shareholders_gain": "shareholders' gain",
    "default_loss": "the expected loss to members or a guarantee scheme through insurers",
    "sponsor_loss": "that through sponsors",
}


def is_own_market(scenario: Scenario) -> bool:
    """Return whether a scenario has left its preset's country, by its money or its mortality."""
    return scenario.unit != scenario._preset.unit or "mortality.file" in scenario.files


def who_loses(scenario: Scenario) -> str:
    """Return the sentence that goes with every figure for a loss in a default."""
    schemes = "The UK has one for insurers and one for sponsors, and the model has neither."
    if is_own_market(scenario) or not scenario.unit:
        schemes = "The model has no such scheme."
    return f"A shortfall falls on members or on a guarantee scheme. {schemes}"


def preferences(keys: Iterable[str]) -> list[str]:
    """Return those of the `keys` that change what a buyout is worth to funds."""
    return [key for key in keys if key in KEYS and KEYS[key].preference]


def skipped_failures(by_run: pd.Series) -> list[str]:
    """Return a sentence on the runs that count a firm which was to fail, but was absent."""
    runs = f"{(by_run > 0).sum():,} of {counted(len(by_run), 'run')}"
    return [
        f"In {runs}, a firm that shocks.fail names had left the market or not yet entered it, so "
        "the run went on without that failure."
    ] * bool(by_run.any())


@dataclass(frozen=True)
class Wording:
    """Writes findings as sentences. `rows` is one setting's part of a summary, by outcome."""

    unit: str
    years: int
    chance: str = "default_risk"

    @property
    def failure(self) -> str:
        return f"the chance that an insurer fails within {counted(self.years, 'year')}"

    def levels(self, rows: pd.DataFrame) -> str:
        volume, mean_price = rows.loc[["volume", "price"], "mean"]
        return (
            f"insurers buy {amount(volume, self.unit)} in {counted(self.years, 'year')}, at a mean "
            f"yearly price of {price(mean_price)}. {' '.join(self.risks(rows))}"
        )

    def risks(self, rows: pd.DataFrame) -> Iterator[str]:
        """Describe the chance that any insurer fails in a run, and that a given one does a year."""
        of_any, low, high = rows.loc[self.chance, ["mean", "low", "high"]]
        caveat = f" (95% interval {percent(low)} to {percent(high)})" * bool(high - low < 1)
        by_count = is_counted(rows, self.chance)
        verb = "By a count of the runs, we put" if by_count else "We estimate"
        yield f"{verb} {self.failure} at {percent(of_any)}{caveat}."
        if rows["mean"].get("yearly_default_risk", 0) >= LEAST_ODDS:
            mean, low, high = rows.loc["yearly_default_risk", ["mean", "low", "high"]]
            caveat = f" ({odds(high)} to {odds(low)})" * math.isfinite(high)
            yield (
                f"For a given insurer it is {odds(mean)} a year{caveat}, against the standard of "
                f"{odds(STANDARD)}."
            )
            if 1 - (1 - mean) ** self.years > 1.02 * of_any:
                yield _BY_COUNT if by_count else _BY_CLUSTERING

    def business(self, rows: pd.DataFrame) -> str:
        """Describe the change in volume and price, as a phrase to follow "would"."""
        volume = change(rows.loc["volume"], "buyouts", partial(amount, unit=self.unit))
        return f"{volume}, and {change(rows.loc['price'], 'the mean yearly price', price)}"

    def safety(self, rows: pd.DataFrame, baseline: pd.DataFrame, what: str = "") -> str:
        """Describe the change in the chance of failure, or `what`, to follow "would"."""
        row, what = rows.loc[self.chance], what or self.failure
        before, after = (
            percent(each.loc[self.chance, "mean"]) + " as counted" * is_counted(each, self.chance)
            for each in (baseline, rows)
        )
        low, high = row["difference_low"], row["difference_high"]
        if points(low) == points(high) == points(0):
            return f"leave {what} at {before}"
        if is_sure(row):
            near, far = sorted([abs(low), abs(high)])
            verb = "raise" if low > 0 else "cut"
            size = f"by {points(near)} to {points(far)} points"
            return f"{verb} {what} from {before} to {after} ({size})"
        caveat = "too few runs to tell them apart"
        if math.isfinite(high) and high - low < 1:
            caveat = f"a gap within sampling error ({points(low)} to {points(high)} points)"
        return f"put {what} at {after}, against {before}: {caveat}"

    def effects(self, subject: str, rows: pd.DataFrame, baseline: pd.DataFrame) -> str:
        return f"{subject} would {self.business(rows)}. It would {self.safety(rows, baseline)}."

    def choices(self, subject: str, rows: pd.DataFrame) -> str:
        """Say what funds would do after a change in their preferences, which has no gain."""
        money = partial(amount, unit=self.unit)
        shown = {"volume": "buyouts", "fund_swap_volume": "funds' swaps", "refunds": "refunds"}
        *others, last = [change(rows.loc[name], what, money) for name, what in shown.items()]
        return (
            f"{subject} changes what a buyout is worth to funds, so gains cannot be compared. "
            f"Over {counted(self.years, 'year')} it would {', '.join(others)}, and {last}."
        )

    def gains(self, rows: pd.DataFrame, keys: Iterable[str] = ()) -> str:
        """Say who gains and loses from a change in `keys`, or nothing if the results lack that."""
        if changed := preferences(keys):
            return self.choices(f"The key {changed[0]}", rows) if "refunds" in rows.index else ""
        if rows["difference"].reindex(list(_GAINS)).isna().any():
            return ""
        money = partial(amount, unit=self.unit)
        *others, last = [change(rows.loc[name], what, money) for name, what in _GAINS.items()]
        return f"In present value it would {', '.join(others)}, and {last}."
