"""The markets that are compared: with no channel, with all, with each alone, and without each."""

from typing import Any

from abm.scenario import Scenario
from abm.scenario.firm_list import list_firms

Switches = dict[str, Any]

CHANNELS = {
    "equity": "New equity",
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
    "equity": dict.fromkeys(
        ["insurers.raise_share", "insurers.restore_pace", "insurers.entry_chance"], 0.0
    ),
    "swaps": {"swaps": "none"},
    "notes": {"securitization": "none"},
    "funded": {"funded.max_share": 0.0},
}
# So much doubt about mortality that they sell no swaps, and leave that channel as it is.
_WHAT_IF = {"count": 1, "capital": 0.0, "unlimited": True, "ambiguity": 0.4}


def lacks_investors(scenario: Scenario) -> bool:
    return not list_firms(scenario).investors


def switches_by_market(scenario: Scenario) -> dict[str, Switches]:
    """Return the keys that each market changes. A channel that is off gets its usual form."""
    markets = {"none": [], "all": list(CHANNELS)}
    markets |= {f"only_{channel}": [channel] for channel in CHANNELS}
    markets |= {f"without_{out}": [c for c in CHANNELS if c != out] for out in CHANNELS}
    switches = {name: _switches(scenario, channels) for name, channels in markets.items()}
    if scenario.preset == "paper":
        switches |= {
            kind: switches["only_notes"] | {"securitization": kind} for kind in PAPERS_NOTES
        }
    return switches


def _switches(scenario: Scenario, channels: list[str]) -> Switches:
    switches: Switches = {"risk_transfer": True}
    switches["swaps"] = scenario.swaps.replace("none", "menu")
    switches["securitization"] = scenario.securitization.replace("none", "tranche")
    if "notes" in channels and lacks_investors(scenario):
        switches |= {f"investors.{key}": value for key, value in _WHAT_IF.items()}
    for channel in (channel for channel in CHANNELS if channel not in channels):
        switches |= _OFF[channel]
    return switches


def baseline_of(market: str) -> str:
    return "all" if market.startswith("without_") else "none"
