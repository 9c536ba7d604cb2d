"""Finding the firms that a shock or a stress test forces to fail, however strong they are."""

import re
from collections.abc import Sequence

from abm.scenario import Scenario
from abm.scenario.firm_list import list_firms
from abm.scenario.stresses import LARGEST_REINSURER, OFFSHORE_REINSURER
from agents.accounts.industry import Industry
from agents.firm import Firm
from longevity_common.errors import InputError

ABSENT = "was not in the market when it was to fail"
# The names given to new entrants. A given entrant appears in some runs and not in others.
_ENTRANT = re.compile(r"((Insurer|Reinsurer) of \d{4}|Offshore \d+)( \(new\))*")


def role_named(name: str) -> str:
    """Return "reinsurer" or "offshore reinsurer" if `name` is an alias for the largest one.

    Return "" for any other name.
    """
    roles = {LARGEST_REINSURER: "reinsurer", OFFSHORE_REINSURER: OFFSHORE_REINSURER}
    return roles.get(" ".join(name.lower().split()), "")


def firms_named(
    industry: Industry, scenario: Scenario, names: Sequence[str]
) -> tuple[list[Firm], list[str]]:
    """Return the firms of these names, and the names of those that have left or not yet entered."""
    known = {name: firm for name, firm in industry.by_name.items() if firm.supervised}
    listed = {firm.name for firms in list_firms(scenario) for firm in firms}
    firms = {}
    for name in names:
        firms[name] = known.get(name)
        if name not in known and (role := role_named(name)):
            able = industry.in_sector("reinsurers")
            firms[name] = max(
                [firm for firm in able if role == "reinsurer" or firm.kind == "offshore"],
                key=lambda firm: round(firm.sheet.contracts.exposure, 9),
                default=None,
            )
        elif not (name in known or name in listed or _ENTRANT.fullmatch(name)):
            present = ", ".join(name for name, firm in known.items() if firm in industry.firms)
            raise InputError(
                f"there is no firm called {name!r:.80} to fail. There are {present or 'none':.1000}"
            )
    absent = [name for name, firm in firms.items() if firm not in industry.firms]
    return [firm for firm in industry.of(Firm) if firm in firms.values()], absent
