"""What keys need in order to have an effect, and why a fork cannot change some of them."""

from collections.abc import Callable
from typing import Any

from abm.scenario.base import Advice

Needs = tuple[Advice, ...]

WHOLE_RUN = "it is fixed for the whole run"
VALUATION = "it says how the pensions in force are valued"
OPENING_FUNDS = "it only describes the funds with which the market opened"
OPENING_FIRMS = "it only describes the firms with which the market opened"
OPENING_YIELD = (
    "it sets the yield on which the market opened. To move yields, use shocks.yield_change"
)
OPENING_SPREAD = (
    "it sets the spread on which the market opened. To move it, use shocks.spread_change"
)


def need(holds: Callable[[Any], Any], advice: str) -> Needs:
    """Return a condition on a scenario, with the change that would meet it. Join several by +."""
    return (lambda scenario: "" if holds(scenario) else advice,)


def equal(key: str, word: str) -> Needs:
    return need(lambda scenario: scenario.get(key) == word, f'set {key} = "{word}"')


def on(key: str) -> Needs:
    """Return the need for another key to be true, above 0, or not empty."""
    how = {bool: " = true", str: "", list: ""}
    return (lambda s: "" if s.get(key) else f"set {key}{how.get(type(s.get(key)), ' above 0')}",)


def off(key: str) -> Needs:
    """Return the need for another key to be false or empty."""
    how = {bool: f"set {key} = false"}
    return (lambda s: how.get(type(s.get(key)), f"leave out {key}") if s.get(key) else "",)


def restates(lever: str = "those two keys") -> Advice:
    """Return the caution for a key that revalues pensions, whose opening value is given."""

    def caution(scenario: Any) -> str:
        opening = ("funds.file", "funds.liabilities", "funds.funding")
        # A user who has changed those is describing another market, and not pulling a lever.
        is_restated = any(scenario.get(key) != scenario._preset.get(key) for key in opening)
        follows_a_file = lever == "shocks.yield_change" and scenario.economy.file
        if scenario.liabilities != "actuarial" or is_restated or follows_a_file:
            return ""
        return (
            "restates the opening, since funds.liabilities and funds.funding stay put. "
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
