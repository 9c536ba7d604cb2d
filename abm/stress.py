"""A stress strikes a copy of the market at the start of a year. Nobody trades or raises equity."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from abm.model import LongevityMarket
from abm.scenario.shocks import SHOCKS, Conditions
from abm.scenario.stresses import STAGES, Stress
from agents.accounts.holder import Status
from agents.accounts.ledger import Outside
from agents.firm import Firm
from agents.insurer import Insurer
from markets.supervision import firms_named, restate

Row = dict[str, Any]
_LARGEST_MULTIPLE, _STEPS, _HALVINGS = 100.0, 10, 12


class StressedMarket:
    """The model is left as it was."""

    def __init__(self, model: LongevityMarket) -> None:
        self._twin = twin = copy(model)
        twin._industry = self.industry = model._industry.copy()
        twin._world = self._world = model._world.copy()
        twin._funds = self._funds = model._funds.on(self.industry)
        self._funds.plan(model.year)
        self.firms = [firm for firm in self.industry.of(Firm) if firm.supervised]
        if not twin._regulator.has_a_rule:
            self.industry.move_to(self._world.basis(twin._regulator.scheduled(self.industry.basis)))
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
                self._apply(struck)
                yield stage
        self._insolvent_at_once = [firm for firm in self.firms if firm.sheet.surplus < 0]
        if stress.fail:
            self.named = firms_named(self.industry, stress.fail)
            for firm in self.named:
                self.industry.ruin(firm, stress.recovery)
            yield "failure"
        self.industry.resolve_defaults()
        yield "after"

    def rows(self) -> list[Row]:
        """Each firm as it now stands, and last all the pension funds together."""
        restate(self.industry)
        order = [firm for firm in self.industry.failed if firm in self.firms]
        funds = self._funds.sheets.totals()
        rows = [
            {
                "firm": firm.name,
                "kind": firm.kind,
                "own_funds": firm.sheet.own_funds,
                "solvency_capital": firm.sheet.solvency,
                "cover": firm.cover,
                "status": firm.status.value,
            }
            | (self._default(firm, order.index(firm) + 1) if firm in order else {})
            for firm in self.firms
        ]
        return [*rows, {"kind": "funds", "funding": funds.funding()}]

    def _default(self, firm: Firm, place: int) -> Row:
        cause = "the shocks" if firm in self._insolvent_at_once else "others' failure"
        cause = "named" if firm in self.named else cause
        return {"order": place, "cause": cause, "shortfall": max(-firm.sheet.surplus, 0.0)}

    def _apply(self, struck: Conditions) -> None:
        world, industry = self._world, self.industry
        if struck.yield_shift:
            world.economy.shift_yield(struck.yield_shift)
            self._twin._follow_the_yield()
        self._funds.hold_equities(struck.equities - 1)
        for firm in industry.of(Firm):
            firm.receive(Outside.ASSET_RETURNS, -struck.credit_loss * firm.exposed_on(firm.sheet))
        world.conditions = replace(
            world.conditions, asset_charge=world.conditions.asset_charge * struck.asset_charge
        )
        world.liabilities.revise(struck)
        with industry.longevity_shared():
            industry.move_to(world.basis(industry.basis.rule))


def _breaches(firm: Firm) -> bool:
    return firm.net_worth < -firm.sheet.rounding


def _defaults(firm: Firm) -> bool:
    return firm.status is Status.DEFAULTED


EVENTS = {
    "breach": (Firm, _breaches),
    "default": (Firm, _defaults),
    "insurer_breach": (Insurer, _breaches),
    "insurer_default": (Insurer, _defaults),
}


def first_to(model: LongevityMarket, stress: Stress, event: str) -> tuple[float, str]:
    """The least multiple of a stress at which one of `EVENTS` happens, and to which firm.

    The firms that the stress names do not count. NaN if none does within the shocks' limits.
    """

    kind, gives_way = EVENTS[event]

    def victim(multiple: float) -> str:
        market = StressedMarket(model)
        list(market.stages(stress.times(multiple)))
        firms = [f for f in market.firms if f not in market.named and isinstance(f, kind)]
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
