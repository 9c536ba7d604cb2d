"""Stress tests: instant shocks to a copy of the market at the start of a year.

During a stress test, nobody trades or raises equity.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from math import nan

from scipy.optimize import brentq

from abm.model import LongevityMarket
from abm.rules.named_failures import firms_named
from abm.scenario.shocks import SHOCKS, Conditions
from abm.scenario.stresses import STAGES, Stress
from agents.accounts.balance_sheet import BalanceSheet
from agents.accounts.holder import Holder
from agents.firm import Firm
from markets.outcomes import Row
from markets.supervision import restate

# A reverse stress test first tries these fractions of the largest allowed size of each shock.
_STEPS = (0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0)


class StressedMarket:
    """A copy of a model, to which a stress is applied."""

    def __init__(self, model: LongevityMarket) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the scheduled function")  # A stress never steps.
            self._model = model.fork()
        self._model.strike(Conditions())  # With no shock, this puts the year's rule in force.
        self._funds = self._model.context.fund_sheets
        self.industry = self._funds.industry
        self.firms = [firm for firm in self.industry.of(Firm) if firm.supervised]
        self.named: list[Firm] = []

    def stages(self, stress: Stress) -> Iterator[str]:
        """Apply the shocks in turn, and yield the name of each stage once it has been applied."""
        yield "before"
        for stage, names in STAGES.items():
            sizes = {name: getattr(stress, name) for name in names}
            if any(sizes.values()):
                struck = Conditions()
                for name, size in sizes.items():
                    SHOCKS[name].strike(struck, size)
                self._model.strike(struck)
                yield stage
        if stress.fail:
            self.named, _ = firms_named(self.industry, self._model.assumptions, stress.fail)
            self.industry.ruin(self.named, stress.recovery)
            yield "failure"
        self.industry.resolve_defaults()
        yield "after"

    def rows(self) -> list[Row]:
        """Return a row for each firm as it now stands, and a last row for all the funds."""
        restate(self.industry)
        order = sorted((f for f in self.firms if f in self.industry.failed), key=self._round)
        funds = self._funds.totals()
        rows = [
            {
                "firm": firm.name,
                "kind": firm.kind,
                "own_funds": firm.sheet.own_funds,
                "solvency_capital": firm.sheet.solvency,
                "cover": firm.cover,
                "status": firm.status.value,
                "sector": firm.sector,
            }
            | (self._default(firm, order.index(firm) + 1) if firm in order else {})
            for firm in self.firms
        ]
        return [*rows, {"kind": "funds", "funding": funds.funding()}]

    def _culprit(self, firm: Holder) -> Holder | None:
        return None if firm in self.named else self.industry.brought_down_by.get(firm)

    def _round(self, firm: Holder) -> int:
        """Return the firm's round in the cascade of defaults.

        It is 1 if the stress itself made the firm default, 2 if a round-1 default did, and so on.
        """
        culprit = self._culprit(firm)
        return 1 + self._round(culprit) if culprit else 1

    def _default(self, firm: Firm, place: int) -> Row:
        culprit = self._culprit(firm)
        cause = "others' failure" if culprit else "named" if firm in self.named else "the shocks"
        return {
            "order": place,
            "cause": cause,
            "shortfall": max(-firm.sheet.surplus, 0.0),
            "round": self._round(firm),
            "caused_by": culprit.name if culprit else "",
        }


_MARGINS: dict[str, Callable[[BalanceSheet], float]] = {
    "breach": lambda sheet: sheet.net_worth + sheet.rounding,
    "default": lambda sheet: sheet.surplus + sheet.rounding,
}
EVENTS = [*_MARGINS, *(f"insurer_{event}" for event in _MARGINS)]


def reverse_stress(model: LongevityMarket, stress: Stress) -> Iterator[tuple[str, float, str]]:
    """Find the smallest multiple of `stress` that causes each of `EVENTS`.

    Yield the event, the multiple, and the name of the first firm to breach or default. The firms
    that the stress itself names as failing are ignored. The multiple is NaN if the event does not
    happen within the allowed sizes of the shocks.
    """

    @cache  # The searches for the four events share their trials.
    def margins(multiple: float) -> dict[str, dict[str, float]]:
        market = StressedMarket(model)
        list(market.stages(stress.times(multiple)))
        firms = [firm for firm in market.firms if firm not in market.named]
        groups = {"": firms, "insurer_": [firm for firm in firms if firm.sector == "insurers"]}
        return {
            prefix + event: {firm.name: margin(firm.sheet) for firm in group}
            for prefix, group in groups.items()
            for event, margin in _MARGINS.items()
        }

    def margins_for(event: str, multiple: float) -> dict[str, float]:
        return margins(multiple)[event]

    grid = sorted({0.0, *(limit * step for limit in stress.limits for step in _STEPS)})
    for event in EVENTS:
        yield event, *_first_failure(partial(margins_for, event), grid)


def _first_failure(
    margins: Callable[[float], dict[str, float]], grid: list[float]
) -> tuple[float, str]:
    """Return the least multiple at which a firm's margin is below 0, and that firm's name."""
    failures: dict[float, list[str]] = {}

    def least_margin(multiple: float) -> float:
        if names := [name for name, margin in margins(multiple).items() if margin < 0]:
            failures[multiple] = names
        # Only firms that fail at some multiple guide the search, because others may stay at a
        # margin of exactly 0.
        suspects = failures[max(failures)] + names if failures else []
        return min((margins(multiple)[name] for name in suspects), default=1.0) or 1e-300

    for safe, multiple in pairwise([0.0, *grid]):
        if least_margin(multiple) < 0:
            if multiple:
                brentq(least_margin, safe, multiple, xtol=1e-6 * multiple, rtol=1e-4, disp=False)
            return min(failures), failures[min(failures)][0]
    return nan, ""
