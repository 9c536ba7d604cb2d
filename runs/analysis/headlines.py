"""The few sentences that reports share. Each states a change only if it is significant."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from abm.outcomes import about
from abm.scenario import KEYS, Scenario
from runs.analysis.wording import amount, counted, in_a_list, is_sure, percent, points, writer

STANDARD = 0.005
"""The yearly chance of failure at which Solvency II aims."""
CREDIT_TAIL = "The chance of a failure rests on the size of rare credit losses, which we assume."
WHO_GAINS = (
    "Funds gain what their deals and swaps are worth to them, less what they pay. Shareholders "
    "gain what they take out or still own at the end, less what they put in and a yearly cost of "
    "their capital. Members lose the expected shortfalls of insurers and sponsors that fail."
)
_NOUNS = {
    "volume": "buyouts",
    "price": "the price",
    "insured_share": "the share of pensions insured",
    "insurable_share": "capacity",
    "fund_swap_volume": "funds' own swaps",
    "refunds": "refunds of surplus",
    "transferred": "the schemes transferred",
}


def is_own_market(scenario: Scenario) -> bool:
    """Return whether a scenario has left its preset's country, by its money or its mortality."""
    return scenario.unit != scenario._preset.unit or "mortality.file" in scenario.files


def who_loses(scenario: Scenario) -> str:
    """Return the sentences that go with every figure for a loss in a default."""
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


def failure_within(years: int) -> str:
    return f"the chance that an insurer fails within {counted(years, 'year')}"


def written(name: str, value: float, unit: str, *, is_change: bool = False) -> str:
    """Write a value of the outcome `name` for a sentence. A change in a share is in points."""
    if about(name).is_money:
        return amount(value, unit)
    is_in_points = is_change and about(name).unit.style == "percent"
    return f"{points(value)} points" if is_in_points else writer(name)(value)


def effects(rows: pd.DataFrame, names: Sequence[str], unit: str) -> str:
    """Describe the changes in one setting's `rows` of a summary, as a phrase to follow "would"."""
    clauses, unsure = [], []
    for name, row in rows.reindex(names).dropna(subset="mean").iterrows():
        what, gap = _NOUNS.get(name := str(name), about(name).label), row["difference"]
        size = f"{what} by {written(name, abs(gap), unit, is_change=True)}"
        if math.isnan(gap):  # The baseline has no such figure.
            clauses.append(f"put {what} at {written(name, row['mean'], unit)}")
        elif is_sure(row) or (gap and math.isnan(row["difference_high"])):
            clauses.append(
                f"{'raise' if gap > 0 else 'cut'} {size}" + " in this one run" * (not is_sure(row))
            )
        else:
            unsure.append(what)
    if unsure:
        clauses.append(f"make no statistically significant change to {in_a_list(unsure, 'or')}")
    return in_a_list(clauses)


def safety(rows: pd.DataFrame, baseline: pd.DataFrame, years: int, chance: str) -> str:
    """Describe the change in the outcome `chance`, as a phrase to follow "would"."""
    before, after = (percent(each.loc[chance, "mean"]) for each in (baseline, rows))
    if not is_sure(row := rows.loc[chance]):
        return (
            f"put {failure_within(years)} at {after} against {before}, a change that is "
            "not statistically significant"
        )
    verb = "raise" if row["difference"] > 0 else "cut"
    return f"{verb} {failure_within(years)} from {before} to {after}"
