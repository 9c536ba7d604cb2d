"""Shocks, described in words."""

from collections.abc import Mapping
from typing import Any

from abm.rules.named_failures import role_named
from runs.analysis.wording import in_a_list

# Each shock's clause, with its verb for a positive size and for a negative one.
_CLAUSES = {
    "yield_change": ("yields {verb} by {points}", "rise", "fall"),
    "spread_change": ("insurers' spread {verb} by {points}", "widens", "narrows"),
    "equity_crash": ("equities {verb} {share}", "lose", ""),
    "asset_crash": ("all assets {verb} {share}", "lose", ""),
    "credit_loss": ("credit losses {verb} {share} of insurers' books", "take", ""),
    "downgrade": ("downgrades {verb} the asset charge by {share}", "raise", ""),
    "mortality_fall": ("death rates {verb} by {share}", "fall", "rise"),
    "life_years": ("lives {verb} by {years}", "lengthen", "shorten"),
    "pandemic": ("a pandemic {verb} a year's deaths by {share}", "raises", ""),
    "withdrawal": ("investors {verb} {share} of their capital", "hold back", ""),
    "disclosure": ("hidden information {verb} by {share}", "shrinks", "grows"),
}


def in_words(shocks: Mapping[str, Any]) -> str:
    """Describe the sizes of some shocks, by key, as in "Yields fall by 0.5 points"."""
    clauses = [_clause(name, shocks[name]) for name in _CLAUSES if shocks.get(name)]
    if names := [f"the {name}" if role_named(name) else name for name in shocks.get("fail", [])]:
        fails, pays, owes = (
            ("fails", "pays", "it owes") if len(names) == 1 else ("fail", "pay", "they owe")
        )
        share = f"{100 * shocks.get('recovery', 0.5):.3g}%"
        clauses.append(f"{in_a_list(names)} {fails}, and {pays} {share} of what {owes}")
    text = in_a_list(clauses or ["nothing strikes"])
    return text[0].upper() + text[1:]


def _clause(name: str, size: float) -> str:
    clause, *verbs = _CLAUSES[name]
    hundredths, whole = f"{100 * abs(size):.3g}", f"{abs(size):.3g}"
    return clause.format(
        verb=verbs[size < 0],
        share=f"{float(hundredths):,g}%",
        points=f"{hundredths} point{'s' * (hundredths != '1')}",
        years=f"{whole} year{'s' * (whole != '1')}",
    )
