"""Warnings about keys that a user has changed, but that the chosen rules ignore or do not suit."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from functools import cache

from abm.scenario.base import MAX_CRISIS_LOSS
from abm.scenario.keys import fields
from abm.scenario.scenario import Scenario
from longevity_common.errors import InputError, note

_KEYS = [name for name, _ in fields(Scenario)]
_DEATH_RATES = "mortality.process mortality.age_noise mortality.improvement mortality.volatility"
_SCHEMES = (
    "funds.liabilities funds.median_members funds.size_spread funds.mean_age funds.age_spread"
)
_YEARS = [key for key in _KEYS if key.endswith(("_year", "refund_from")) and "start" not in key]
_SCHEDULES = [key for key in _KEYS if key.endswith("schedule")]
_BOTH = "those two keys"
_REVALUING = {
    "rate": "shocks.yield_change",
    "mortality.improvement": "shocks.mortality_fall",
    "insurers.spread": "shocks.spread_change",
    "economy.inflation": _BOTH,
    **dict.fromkeys(["funds.increase_floor", "funds.increase_cap", "funds.pension_age"], _BOTH),
}


def warn_of_unread_keys(
    scenarios: Sequence[Scenario], *, has_opened: bool = False, given: Sequence[Scenario] = ()
) -> None:
    """Warn of each changed key that does not do what it seems to in any of these scenarios.

    Once a market `has_opened`, no key can restate its opening. If a study has changed these
    scenarios, only the keys that were changed in those `given` to it count.
    """
    preset = scenarios[0]._preset
    warnings = _warnings(scenarios[0], has_opened)
    for scenario in scenarios[1:]:
        others = _warnings(scenario, has_opened)
        warnings = {key: warning for key, warning in warnings.items() if key in others}
    for key, warning in warnings.items():
        if any(scenario.get(key) != preset.get(key) for scenario in given or scenarios):
            note(f"{key} {_without_bad_advice(warning, scenarios[0])}")
    if all(map(_crises_do_not_suit, scenarios)):
        note(_crises_do_not_suit(scenarios[0]))
    for warning in dict.fromkeys(each for s in scenarios for each in _calendar_years(s)):
        note(warning)


def _without_bad_advice(warning: str, scenario: Scenario) -> str:
    """Cut a warning short if the scenario's other keys would refuse the value that it advises."""
    for key, value in re.findall(r'set ([\w.]+) = ("\w+"|true|false)', warning):
        try:
            scenario.replace({key: json.loads(value)})
        except InputError:
            return f"{warning.partition(':')[0]}, where {key} is {json.dumps(scenario.get(key))}"
    return warning


def _warnings(scenario: Scenario, has_opened: bool) -> dict[str, str]:
    restated = {} if has_opened else dict(_restatements(scenario))
    unread = _unread(scenario).items()
    return restated | {key: f"has no effect here: to use it, {advice}" for key, advice in unread}


def _restatements(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the keys that seem to be levers, but whose level the opening figures undo."""
    regime, funds = scenario.regime, scenario.funds
    if scenario.eta != "auto":
        rescaled = "is no lever here, since a number for eta scales the whole regime back to it"
        reform = (
            f"set regime.schedule = [[0, {regime.cost_of_capital:g}, {regime.taper:g}]] instead"
        )
        for key in ("cost_of_capital", "taper"):
            yield f"regime.{key}", f'{rescaled}: for a reform, {reform}, or set eta = "auto"'
        for key in ("asset_charge", "stress"):
            yield f"regime.{key}", f'{rescaled}: to change its level, set eta = "auto"'
    yield (
        "regime.matching",
        "leaves the opening cover as it is, since firms are set up with the assets to meet it. To "
        "take it from the firms as they stand, use policy --reform, or a fork",
    )
    # One who has restated these is describing another market, and not pulling a lever.
    usual = _usual_funds(scenario.format, scenario.preset)
    if (
        scenario.liabilities == "actuarial"
        and (funds.file, funds.liabilities, funds.funding) == usual
    ):
        for key, lever in _REVALUING.items():
            if key != "rate" or not scenario.economy.file:
                yield (
                    key,
                    (
                        "restates the opening, since funds.liabilities and funds.funding stay put. "
                        f"To make the same pensions cheaper or dearer, use {lever}"
                    ),
                )


@cache
def _usual_funds(format: int, preset: str) -> tuple[str, float, float]:
    funds = Scenario(format=format, preset=preset).funds
    return funds.file, funds.liabilities, funds.funding


def _calendar_years(scenario: Scenario) -> Iterator[str]:
    """Yield a warning for each year of the run that looks like a calendar year."""
    years = [(key, scenario.get(key)) for key in _YEARS]
    years += [(key, row[0]) for key in _SCHEDULES for row in scenario.get(key)[-1:]]
    for key, year in years:
        if hint := scenario._calendar_hint(year):
            yield f"{key} has {year}, which the run never reaches{hint}"


def _crises_do_not_suit(scenario: Scenario) -> str:
    """Return a warning if the asset charge is far from the 1-in-200 credit loss, or else ""."""
    rules, charge = scenario.insurers, scenario.regime.asset_charge
    if scenario.requirement == "flat" or rules.crisis_chance <= 0.005 or not rules.crisis_loss:
        return ""
    loss = rules.crisis_loss * math.log(rules.crisis_chance / 0.005)
    if 0.8 < loss / charge < 1.25:
        return ""
    matching = rules.crisis_loss * charge / loss
    advice = f"To match them, set insurers.crisis_loss = {matching:.2g}"
    if matching > MAX_CRISIS_LOSS:
        advice = f"No insurers.crisis_loss matches it, since the most is {MAX_CRISIS_LOSS:g}"
    return (
        f"the credit loss of one year in 200 is {loss:.1%} of a book, but regime.asset_charge is "
        f"{charge:.1%}, so defaults will be {'commoner' if loss > charge else 'rarer'} than the "
        f"regime means. {advice}"
    )


def _unread(scenario: Scenario) -> dict[str, str]:
    unread: dict[str, str] = {}
    for patterns, advice in _gaps(scenario):
        for pattern in patterns.split():
            for key in _matching(pattern):
                unread.setdefault(key, advice)
    return unread


@cache
def _matching(pattern: str) -> list[str]:
    return [key for key in _KEYS if fnmatchcase(key, pattern)]


def _gaps(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield patterns for keys that are not read, with the change that would put them to use."""
    yield from _gaps_in_the_world(scenario)
    yield from _gaps_in_the_funds(scenario)
    yield from _gaps_in_the_firms(scenario)
    yield from _gaps_in_the_markets(scenario)


def _gaps_in_the_world(scenario: Scenario) -> Iterator[tuple[str, str]]:
    flat = scenario.requirement == "flat"
    if flat:
        yield "regime.[!r]*", 'set requirement = "risk_based"'
    else:
        yield (
            "reinsurers.longevity_share",
            'set requirement = "flat". Under risk_based, regime.stress and regime.asset_charge '
            "decide what a swap frees",
        )
    if scenario.liabilities == "actuarial":
        yield "stylised.*", 'set liabilities = "stylised"'
    else:
        yield (
            f"{_DEATH_RATES if flat else ''} {_SCHEMES} funds.pension_age funds.increase_* "
            "economy.yield_* economy.*spread* regime.matching "
            "insurers.*_book insurers.reinsured insurers.spread insurers.matched",
            'set liabilities = "actuarial"',
        )
    if not scenario.economy.file:
        yield "economy.usual_spread", "set economy.file"
    if not scenario.spread:
        yield "economy.*spread*", "set insurers.spread above 0"
    if scenario.valuations.law != "beta":
        yield "valuations.a valuations.b", 'set valuations.law = "beta"'
    if scenario.valuations.law != "normal":
        yield "valuations.sd", 'set valuations.law = "normal"'


def _gaps_in_the_funds(scenario: Scenario) -> Iterator[tuple[str, str]]:
    funds = scenario.funds
    if funds.file:
        yield f"funds.count {_SCHEMES} funds.funding funds.funding_spread", "leave out funds.file"
    else:
        yield "funds.file_scale", "set funds.file"
    if funds.always_sell:
        yield "funds.top_up funds.buy_in*", "set funds.always_sell = false"
    if not funds.buy_ins:
        yield "funds.buy_in_funding", "set funds.buy_ins = true"
    if not funds.repair_share:
        yield "funds.repair_target", "set funds.repair_share above 0"
    if not funds.refund_above:
        yield "funds.refund_share", "set funds.refund_above"
    if funds.schedule and funds.schedule[0][0] == 0:
        yield "funds.equity_share funds.hedge_ratio", "set funds.schedule = []"
    if not (funds.equity_share or funds.schedule or funds.file):
        yield "economy.equity_* shocks.equity_crash", "set funds.equity_share above 0"


def _gaps_in_the_firms(scenario: Scenario) -> Iterator[tuple[str, str]]:
    insurers = scenario.insurers
    if insurers.firms:
        yield (
            "insurers.informed* insurers.uninformed* insurers.concentration",
            "leave out insurers.firms, or give each firm its own value",
        )
    for section in ("reinsurers", "investors"):
        if scenario.get(f"{section}.firms"):
            yield f"{section}.count {section}.capital", f"leave out {section}.firms"
    if insurers.fringe:
        yield (
            "insurers.uninformed* insurers.cost_range insurers.quote_cost",
            "set insurers.fringe = false",
        )
    if not insurers.entry_chance:
        yield "insurers.entry_scale", "set insurers.entry_chance above 0"
    if not insurers.crisis_chance:
        unread = "insurers.crisis_loss" if scenario.shocks.credit_loss else "insurers.crisis_[ld]*"
        yield unread, "set insurers.crisis_chance above 0"


def _gaps_in_the_markets(scenario: Scenario) -> Iterator[tuple[str, str]]:
    swaps = "reinsurers.* funds.hedge_from insurers.reinsured insurers.risk_aversion"
    swaps += " investors.risk_aversion investors.ambiguity"
    notes = "notes.* collateral investors.spread"
    if not scenario.risk_transfer:
        yield f"{swaps} {notes} investors.* funded.*", "set risk_transfer = true"
    if not scenario.funded.max_share:
        yield "funded.even_saving funded.schedule", "set funded.max_share above 0"
    if scenario.swaps == "none":
        yield swaps, 'set swaps = "menu"'
    if scenario.securitization == "none":
        yield notes, 'set securitization = "tranche"'
    if scenario.securitization != "index":
        yield "notes.index_credit", 'set securitization = "index"'
