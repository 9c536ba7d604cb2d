"""The app's controls: what each does to a scenario, and why it sometimes cannot act."""

from collections.abc import Callable
from typing import Any, NamedTuple

from abm.scenario import Scenario
from abm.scenario.firm_list import WHAT_IF_INVESTOR, list_firms
from abm.scenario.stresses import LARGEST_REINSURER
from runs.studies.policy.settings import own_eta


class Lever(NamedTuple):
    label: str
    meaning: str
    value: Callable[[Scenario], float]
    keys: Callable[[Scenario, float], dict[str, Any]]
    steps: tuple[float, float, float] | None = None
    """A slider's lowest and highest values, and its step. A switch has none."""


def added_insurers(scenario: Scenario) -> int:
    """Count the added insurers that are there at the start, which the slider leaves as they are."""
    return sum(not firm.enters for firm in scenario.insurers.add)


def _insurers(scenario: Scenario, count: float) -> dict[str, Any]:
    rules = scenario.insurers
    count = max(count - added_insurers(scenario), bool(rules.informed) + bool(rules.uninformed))
    informed = round(count * rules.informed / (rules.informed + rules.uninformed))
    informed = min(max(informed, bool(rules.informed)), int(count) - bool(rules.uninformed))
    return {"insurers.informed": informed, "insurers.uninformed": int(count) - informed}


def _transfer(key: str, label: str, meaning: str, usual: Any, none: Any) -> Lever:
    def keys(scenario: Scenario, is_on: float) -> dict[str, Any]:
        kind = usual if scenario.get(key) == none else scenario.get(key)
        needs_one = is_on and key == "securitization" and not list_firms(scenario).investors
        return {key: kind if is_on else none} | (WHAT_IF_INVESTOR if needs_one else {})

    return Lever(label, meaning, lambda scenario: scenario.get(key) != none, keys)


def _key(key: str, label: str, meaning: str, steps: Any = None) -> Lever:
    kind = float if steps else bool
    return Lever(label, meaning, lambda s: s.get(key), lambda _, new: {key: kind(new)}, steps)


LEVERS = {
    "eta": Lever(
        "Capital requirement η",
        "The assets that an insurer must hold per unit of pensions, before reinsurance",
        lambda scenario: round(own_eta(scenario), 3),
        lambda _, eta: {"eta": eta, "eta_schedule": []},
        (1.02, 1.25, 0.001),
    ),
    "insurers": Lever(
        "Insurers at the start",
        "They share the same capital. More of them means more quotes for a large deal",
        lambda scenario: sum(not firm.enters for firm in list_firms(scenario).insurers),
        _insurers,
        (2, 30, 1),
    ),
    "matching": _key(
        "regime.matching",
        "Matching adjustment recognised",
        "The share of what the spread takes off insurers' liabilities that counts as their capital",
        (0, 1, 0.05),
    ),
    "beta": _key(
        "beta",
        "Informed insurers' share β",
        "The share of deals at which an insurer learns the scheme's true value",
        (0, 0.95, 0.05),
    ),
    "equity": _key("insurers.new_equity", "New equity", "Insurers raise capital, and others enter"),
    "swaps": _transfer(
        "swaps", "Swaps", "Reinsurers take longevity risk for a fee", "menu", "none"
    ),
    "notes": _transfer(
        "securitization",
        "Securitization",
        "Insurers sell notes to investors, who are a what-if. Reinsurers' swaps with them go on",
        "tranche",
        "none",
    ),
    "funded": _transfer(
        "funded.max_share", "Funded reinsurance", "Assets and longevity both go offshore", 0.4, 0.0
    ),
}
SHOCK_SIZES: dict[str, Any] = {
    "credit_loss": 0.04,
    "spread_change": 0.005,
    "downgrade": 0.2,
    "yield_change": -0.01,
    "equity_crash": 0.3,
    "asset_crash": 0.05,
    "mortality_fall": 0.2,
    "life_years": 2.0,
    "pandemic": 0.15,
    "fail": [LARGEST_REINSURER],
    "withdrawal": 1.0,
    "disclosure": 0.5,
}


def obstacles(scenario: Scenario) -> dict[str, str]:
    """Return why each control that cannot act in this scenario cannot, by its name."""
    rules, firms, funds = scenario.insurers, list_firms(scenario), scenario.funds
    raises = rules.raise_share or rules.restore_pace or rules.entry_chance
    has_equities = funds.equity_share or funds.schedule or funds.file
    sells_risk = scenario.swaps != "none" or scenario.securitization != "none"
    lacks = {
        "insurers": (
            rules.firms or rules.fringe or not rules.informed + rules.uninformed,
            "They are fixed",
        ),
        "matching": (not scenario.spread, "Insurers earn no spread here"),
        "beta": (not any(firm.informed for firm in firms.insurers), "No insurer is informed"),
        "equity": (not raises, "Insurers raise no equity here"),
        "swaps": (not firms.reinsurers, "There are no reinsurers"),
        "fail": (not (firms.reinsurers and scenario.swaps != "none"), "Needs swaps"),
        "withdrawal": (
            not (firms.investors and sells_risk),
            "Needs investors: turn on Securitization",
        ),
        "equity_crash": (not has_equities, "Funds hold no equities here"),
    }
    reasons = {name: reason for name, (is_so, reason) in lacks.items() if is_so}
    if not scenario.risk_transfer:
        reasons |= dict.fromkeys(["swaps", "notes", "funded"], "Risk transfer is off")
    impossible = SHOCK_SIZES.keys() - {"fail", *scenario._possible_shocks}
    return reasons | dict.fromkeys(impossible, "Needs a market with real lives and yields")
