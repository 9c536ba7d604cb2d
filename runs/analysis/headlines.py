"""What a change does, in sentences that give its size, its horizon and its cost in safety."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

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
_GAINS = {
    "funds_gain": "funds' gain",
    "shareholders_gain": "shareholders' gain",
    "default_loss": "members' expected loss through insurers",
    "sponsor_loss": "their loss through sponsors",
}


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
        mean, low, high = rows.loc[self.chance, ["mean", "low", "high"]]
        caveat = f" (95% interval {percent(low)} to {percent(high)})" * bool(high - low < 1)
        yield f"We estimate {self.failure} at {percent(mean)}{caveat}."
        if rows["mean"].get("yearly_default_risk", 0) >= LEAST_ODDS:
            mean, low, high = rows.loc["yearly_default_risk", ["mean", "low", "high"]]
            caveat = f" ({odds(high)} to {odds(low)})" * math.isfinite(high)
            yield (
                f"For a given insurer it is {odds(mean)} a year{caveat}, against the standard of "
                f"{odds(STANDARD)}."
            )

    def business(self, rows: pd.DataFrame) -> str:
        """Describe the change in volume and price, as a phrase to follow "would"."""
        volume = change(rows.loc["volume"], "buyouts", partial(amount, unit=self.unit))
        return f"{volume}, and {change(rows.loc['price'], 'the mean yearly price', price)}"

    def safety(self, rows: pd.DataFrame, baseline: pd.DataFrame, what: str = "") -> str:
        """Describe the change in the chance of failure, or `what`, to follow "would"."""
        row, what = rows.loc[self.chance], what or self.failure
        before, after = percent(baseline.loc[self.chance, "mean"]), percent(row["mean"])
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

    def gains(self, rows: pd.DataFrame) -> str:
        """Say who gains and loses in present value, or nothing if the results lack that."""
        if rows["difference"].reindex(list(_GAINS)).isna().any():
            return ""
        money = partial(amount, unit=self.unit)
        *others, last = [change(rows.loc[name], what, money) for name, what in _GAINS.items()]
        return f"In present value it would {', '.join(others)}, and {last}."
