"""The settings of a study of η. In each, the scenario's own firms move to a new requirement."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from abm.scenario import Scenario
from abm.scenario.base import ETA_RANGE
from abm.world.credit import CreditCycle
from abm.world.economy import Economy
from abm.world.regime import StandardBusiness
from abm.world.streams import Streams
from longevity_common.errors import InputError, check, whole_number
from runs.running.own_code import split_off_code
from runs.running.setup import EpisodeSetup
from runs.studies.plan import MAX_EPISODES, Plan, parse_values
from runs.studies.policy.reforms import RESPONSES, Reform

Etas = str | Iterable[float]
MAX_ETAS, _LEAST_RUNS = 50, 10


def own_eta(scenario: Scenario) -> float:
    """Return the scenario's η or, under "auto", the one that its regime implies in year 0."""
    if scenario.eta != "auto":
        return float(scenario.eta)
    streams = Streams(scenario.seed, 0)
    spread = CreditCycle(scenario, streams).spread
    rate = Economy(scenario, streams).real_yield + spread
    return round(StandardBusiness(scenario).needs(scenario.regime, 0, rate, spread).eta, 4)


def plan_policy(
    base: EpisodeSetup, eta: Etas, phase_in: int, reforms: Mapping[str, Reform] | None = None
) -> Plan:
    """Return a setting for each `eta`, the scenario's own among them, and for each `reform`.

    A reform of η alone has no setting of its own, but joins the values of η. The nearest change
    in η is also run under the other `RESPONSES` of firms.
    """
    scenario = base.scenario
    if scenario.eta_schedule:
        raise InputError("policy moves η itself: set eta_schedule = [], and use phase_in")
    years = whole_number("phase_in", phase_in, at_least=0, below=scenario.years)
    base = replace(base, sets=base.sets and base.sets.without(["eta"]))
    base.check()
    own, reforms = own_eta(scenario), reforms or {}
    etas = sorted({own, *_checked(eta), *filter(None, map(eta_alone, reforms.values()))})
    if len(etas) < 2:
        raise InputError(f"give an η to set against the scenario's own, {own:g}")

    def setup(reform: Reform) -> EpisodeSetup:
        keys, code = split_off_code(reform)
        if keys.get("eta") == own:
            del keys["eta"]  # Under "auto", the scenario's own η goes on following the regime.
        return replace(base, code=replace(base.code, **code), switches=keys, phase_in=years)

    others = {name: reform for name, reform in reforms.items() if not eta_alone(reform)}
    others |= {
        name: {"eta": nearest_change(etas, own), "insurers.pass_through": p}
        for name, p in RESPONSES.items()
        if p != scenario.insurers.pass_through
    }
    settings: list[dict[str, Any]] = [{"reform": "", "eta": new} for new in etas]
    settings += [{"reform": name, "eta": math.nan} for name in others]
    setups = [*(setup({"eta": new}) for new in etas), *map(setup, others.values())]
    # The other responses only bracket the gain, whose paired difference has little noise.
    fewer = min(scenario.runs, max(scenario.runs // 2, _LEAST_RUNS))
    setups = [
        replace(each, scenario=scenario.replace(runs=fewer))
        if setting["reform"] in RESPONSES
        else each
        for setting, each in zip(settings, setups, strict=True)
    ]
    plan = Plan(base, settings, setups, " ".join(name for name in reforms if name not in others))
    check("settings × runs", plan.episodes, at_most=MAX_EPISODES)
    return plan


def nearest_change(etas: Collection[float], own: float) -> float:
    """Return the next η below the scenario's `own` or, if there is none, the next above it."""
    return max((eta for eta in etas if eta < own), default=0) or min(set(etas) - {own})


def eta_alone(reform: Reform) -> float | None:
    """Return the η to which a reform moves, if it does nothing else."""
    is_alone = list(reform) == ["eta"] and isinstance(reform["eta"], Real)
    return _checked([reform["eta"]])[0] if is_alone else None


def _checked(eta: Etas) -> list[float]:
    values: list[Any] = [eta]
    if isinstance(eta, Iterable):
        values = parse_values("eta", eta) if isinstance(eta, str) else list(eta)
    check("the number of values of eta", len(values), at_most=MAX_ETAS)
    for value in values:
        if not isinstance(value, Real):
            raise InputError(f"eta takes numbers, as in 1.04:1.20:5 or 1.1,1.15, not {value!r:.60}")
        check("eta", float(value), at_least=ETA_RANGE[0], at_most=ETA_RANGE[1])
    return [float(f"{value:.12g}") for value in values]
