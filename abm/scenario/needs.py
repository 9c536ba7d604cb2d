"""The conditions under which a key has an effect, and the reasons why a fork cannot change one."""

from collections.abc import Callable
from typing import Any

from abm.scenario.base import Advice

Needs = tuple[Advice, ...]

WHOLE_RUN = "it is fixed for the whole run"
VALUATION = "it determines how the pensions in force are valued"
OPENING_FUNDS = "it only describes the funds with which the market opened"
OPENING_FIRMS = "it only describes the firms with which the market opened"
OPENING_YIELD = (
    "it sets the yield on which the market opened. To move yields, use shocks.yield_change"
)
OPENING_SPREAD = (
    "it sets the spread on which the market opened. To move it, use shocks.spread_change"
)


def need(holds: Callable[[Any], Any], advice: str) -> Needs:
    """Return a condition on a scenario, which gives `advice` when `holds` is false.

    Combine conditions with +.
    """
    return (lambda scenario: "" if holds(scenario) else advice,)


def equal(key: str, word: str) -> Needs:
    return need(lambda scenario: scenario.get(key) == word, f'set {key} = "{word}"')


def on(key: str) -> Needs:
    """Return the condition that another key is true, above 0, or not empty."""
    how = {bool: " = true", str: "", list: ""}
    return (lambda s: "" if s.get(key) else f"set {key}{how.get(type(s.get(key)), ' above 0')}",)


def off(key: str) -> Needs:
    """Return the condition that another key is false or empty."""
    how = {bool: f"set {key} = false"}
    return (lambda s: how.get(type(s.get(key)), f"leave out {key}") if s.get(key) else "",)


def restates(lever: str = "those two keys") -> Advice:
    """Return a warning for a key that changes how pensions are valued.

    The pensions' opening value is an input, so such a key does not make them cheaper or dearer. The
    warning suggests using `lever` instead.
    """

    def caution(scenario: Any) -> str:
        opening = ("funds.file", "funds.liabilities", "funds.funding")
        # A user who has also changed those keys is describing a different market, and needs no
        # warning.
        is_restated = any(scenario.get(key) != scenario._preset.get(key) for key in opening)
        follows_a_file = lever == "shocks.yield_change" and scenario.economy.file
        if scenario.liabilities != "actuarial" or is_restated or follows_a_file:
            return ""
        return (
            "does not change the opening liabilities or funding, which funds.liabilities and "
            "funds.funding set. "
            f"To make the same pensions cheaper or dearer, use {lever}"
        )

    return caution


ACTUARIAL, RISK_BASED = equal("liabilities", "actuarial"), equal("requirement", "risk_based")
RISK_TRANSFER = on("risk_transfer")
SWAPS = RISK_TRANSFER + need(lambda scenario: scenario.swaps != "none", 'set swaps = "menu"')
NOTES = RISK_TRANSFER + need(
    lambda scenario: scenario.securitization != "none", 'set securitization = "tranche"'
)
EQUITIES = need(
    lambda scenario: scenario.funds.equity_share or scenario.funds.schedule or scenario.funds.file,
    "set funds.equity_share above 0",
)
