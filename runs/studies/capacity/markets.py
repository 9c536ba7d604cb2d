"""The markets that are compared: with no channel, with all, with each alone, and without each."""

from collections.abc import Collection
from typing import Any

from abm.scenario import KEYS, Scenario
from abm.scenario.firm_list import WHAT_IF_INVESTOR, list_firms

Switches = dict[str, Any]

CHANNELS = {
    "equity": "Insurers' equity",
    "swaps": "Swaps",
    "notes": "Notes",
    "funded": "Funded reinsurance",
}
PAPERS_NOTES = {
    "by_scheme": "Scheme by scheme",
    "pass_through": "Pooled pass-through",
    "tranche": "Pooled tranche",
}
_OFF: dict[str, Switches] = {
    "equity": {"insurers.new_equity": False},
    "swaps": {"swaps": "none"},
    "notes": {"securitization": "none"},
    "funded": {"funded.max_share": 0.0},
}
DEAR_NOTES, KORTIS_SPREAD = "dear_notes", 0.047
"""Notes alone, at the yield of the one real note that we found."""


def switches_by_market(scenario: Scenario, calibrated: Collection[str] = ()) -> dict[str, Switches]:
    """Return the keys that each market changes. A channel that is off gets its usual form."""
    markets = {"none": [], "all": list(CHANNELS)}
    markets |= {f"only_{channel}": [channel] for channel in CHANNELS}
    markets |= {f"without_{out}": [c for c in CHANNELS if c != out] for out in CHANNELS}
    on = {key: value for key, value in turned_on(scenario).items() if key not in calibrated}
    switches = {name: on | _switches(scenario, channels) for name, channels in markets.items()}
    if scenario.preset == "paper":
        switches |= {
            kind: switches["only_notes"] | {"securitization": kind} for kind in PAPERS_NOTES
        }
    elif scenario.investors.spread < KORTIS_SPREAD and not scenario.investors.firms:
        switches[DEAR_NOTES] = switches["only_notes"] | {"investors.spread": KORTIS_SPREAD}
    return switches


def turned_on(scenario: Scenario) -> Switches:
    """Return the keys that give equity and funded reinsurance their usual form, if they are off."""
    insurers, funded = scenario.insurers, scenario.funded
    equity = ["insurers.raise_share", "insurers.restore_pace", "insurers.entry_chance"]
    keys = [] if any(map(scenario.get, equity)) else equity
    keys += ["insurers.new_equity"] * (not insurers.new_equity)
    keys += ["funded.max_share"] * (not funded.max_share)
    keys += ["funded.first_year"] * (funded.first_year >= scenario.years)
    return {key: KEYS[key].info.default for key in keys}


def lacks_investors(scenario: Scenario) -> bool:
    firms, rules = list_firms(scenario).investors, scenario.investors
    return not (rules.firms or any(firm.capital or rules.unlimited for firm in firms))


def _switches(scenario: Scenario, channels: list[str]) -> Switches:
    switches: Switches = {"risk_transfer": True}
    switches["swaps"] = scenario.swaps.replace("none", "menu")
    switches["securitization"] = scenario.securitization.replace("none", "tranche")
    if "notes" in channels and lacks_investors(scenario):
        switches |= WHAT_IF_INVESTOR
    for channel in (channel for channel in CHANNELS if channel not in channels):
        switches |= _OFF[channel]
    return switches


def baseline_of(market: str) -> str:
    return "all" if market.startswith("without_") else "none"
