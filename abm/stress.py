"""A stress strikes a copy of the market at the start of a year. Nobody trades or raises equity."""

from collections.abc import Callable, Collection, Iterator
from math import nan

import numpy as np

from abm.model import LongevityMarket
from abm.scenario.shocks import SHOCKS, Conditions
from abm.scenario.stresses import STAGES, Stress
from agents.accounts.holder import FAILURE_RANKS, Status
from agents.firm import Firm
from markets.outcomes import Row
from markets.supervision import firms_named, restate

_LARGEST_MULTIPLE, _STEPS, _HALVINGS = 100.0, 10, 12


class StressedMarket:
    """A fork of a model, which a stress then strikes."""

    def __init__(self, model: LongevityMarket) -> None:
        self._model = model.fork()
        self._model.strike(
            Conditions()
        )  # With no shock, this puts the year's requirement in force.
        self._funds = self._model.venue.fund_sheets
        self.industry = self._funds.industry
        self.firms = [firm for firm in self.industry.of(Firm) if firm.supervised]
        self.named: list[Firm] = []
        self._insolvent_at_once: list[Firm] = []

    def stages(self, stress: Stress) -> Iterator[str]:
        """Strike with each shock in turn, and name each stage once it has been reached."""
        yield "before"
        for stage, names in STAGES.items():
            sizes = {name: getattr(stress, name) for name in names}
            if any(sizes.values()):
                struck = Conditions()
                for name, size in sizes.items():
                    SHOCKS[name].strike(struck, size)
                self._model.strike(struck)
                yield stage
        self._insolvent_at_once = [firm for firm in self.firms if firm.sheet.surplus < 0]
        if stress.fail:
            self.named = firms_named(self.industry, stress.fail)
            self.industry.ruin(self.named, stress.recovery)
            yield "failure"
        self.industry.resolve_defaults()
        yield "after"

    def rows(self) -> list[Row]:
        """Return a row for each firm as it now stands, and a last row for all the funds."""
        restate(self.industry)
        order = [firm for firm in self.industry.failed if firm in self.firms]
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

    def _default(self, firm: Firm, place: int) -> Row:
        cause = "the shocks" if firm in self._insolvent_at_once else "others' failure"
        cause = "named" if firm in self.named else cause
        return {"order": place, "cause": cause, "shortfall": max(-firm.sheet.surplus, 0.0)}


def _breaches(firm: Firm) -> bool:
    return firm.net_worth < -firm.sheet.rounding


def _defaults(firm: Firm) -> bool:
    return firm.status is Status.DEFAULTED


EVENTS: dict[str, tuple[Collection[str], Callable[[Firm], bool]]] = {
    "breach": (FAILURE_RANKS, _breaches),
    "default": (FAILURE_RANKS, _defaults),
    "insurer_breach": (["insurers"], _breaches),
    "insurer_default": (["insurers"], _defaults),
}


def first_to(model: LongevityMarket, stress: Stress, event: str) -> tuple[float, str]:
    """Return the least multiple of a stress at which one of `EVENTS` happens, and to which firm.

    The firms that the stress names do not count. NaN if none does within the shocks' limits.
    """

    sectors, gives_way = EVENTS[event]

    def victim(multiple: float) -> str:
        market = StressedMarket(model)
        list(market.stages(stress.times(multiple)))
        firms = [f for f in market.firms if f not in market.named and f.sector in sectors]
        return next((firm.name for firm in firms if gives_way(firm)), "")

    safe, largest = 0.0, min(stress.largest_multiple, _LARGEST_MULTIPLE)
    for fatal in (largest * np.linspace(0, 1, _STEPS) ** 2).tolist():
        if name := victim(fatal):
            for _ in range(_HALVINGS if fatal else 0):
                middle = (safe + fatal) / 2
                if found := victim(middle):
                    fatal, name = middle, found
                else:
                    safe = middle
            return fatal, name
        safe = fatal
    return nan, ""
