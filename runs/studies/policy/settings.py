"""The settings of a study of η. In each, the scenario's own firms move to a new requirement."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

from abm.scenario import Scenario
from abm.scenario.base import ETA_RANGE, MAX_CRISIS_LOSS
from abm.world.credit import CreditCycle
from abm.world.economy import Economy
from abm.world.regime import StandardBusiness
from abm.world.streams import Streams
from longevity_common.errors import InputError, check
from runs.running.setup import EpisodeSetup
from runs.studies.plan import MAX_EPISODES, Plan, parse_values

Etas = str | Iterable[float]
OWN, OWN_ON_FEW = "As given", "As given, on the same few runs"
MAX_ETAS = 50
_TAILS = {"Credit losses a third smaller": 2 / 3, "Credit losses half as large again": 1.5}
_TAILS_SHARE = 0.3
"""The share of the runs that other tails get. They need only show which way answers move."""


def own_eta(scenario: Scenario) -> float:
    """Return the scenario's η or, under "auto", the one that its regime implies in year 0."""
    if scenario.eta != "auto":
        return float(scenario.eta)
    streams = Streams(scenario.seed, 0)
    spread = CreditCycle(scenario, streams).spread
    rate = Economy(scenario, streams).real_yield + spread
    return round(StandardBusiness(scenario).needs(scenario.regime, 0, rate, spread).eta, 4)


def plan_policy(base: EpisodeSetup, eta: Etas, phase_in: int) -> Plan:
    """Return a setting for each `case` and `eta`, with the scenario's own η among them."""
    scenario = base.scenario
    if scenario.eta_schedule:
        raise InputError("policy moves η itself: set eta_schedule = [], and use phase_in")
    check("phase_in", phase_in, at_least=0, below=scenario.years)
    if phase_in != int(phase_in):
        raise InputError(f"phase_in must be a whole number of years, not {phase_in}")
    base = replace(base, sets=base.sets and base.sets.without(["eta"]))
    base.check()
    own, settings, setups = own_eta(scenario), [], []
    etas = sorted({own, *_checked(eta)})
    if len(etas) < 2:
        raise InputError(f"give an η to set against the scenario's own, {own:g}")
    few = max(round(_TAILS_SHARE * scenario.runs), min(scenario.runs, 2))
    for case, keys in [(OWN, {}), *_other_tails(base).items()]:
        for new in etas:
            path = [[0, own], [int(phase_in), new]] if phase_in else [[0, new]]
            switches = keys | ({} if new == own else {"eta_schedule": path})
            runs = scenario.runs if case == OWN else few
            settings.append({"case": case, "eta": new})
            setups.append(replace(base, scenario=scenario.replace(runs=runs), switches=switches))
    plan = Plan(base, settings, setups)
    check("settings × runs", plan.episodes, at_most=MAX_EPISODES)
    return plan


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


def _other_tails(base: EpisodeSetup) -> dict[str, dict[str, Any]]:
    """Return the keys of other credit tails, unless there are no crises or they are calibrated."""
    rules, key = base.scenario.insurers, "insurers.crisis_loss"
    if not (rules.crisis_chance and rules.crisis_loss) or (base.sets and key in base.sets.keys):
        return {}
    losses = {case: factor * rules.crisis_loss for case, factor in _TAILS.items()}
    return {case: {key: loss} for case, loss in losses.items() if loss <= MAX_CRISIS_LOSS}
