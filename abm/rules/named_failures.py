"""The firms that a shock or a stress names, and that then fail whatever they hold."""

import re
from collections.abc import Sequence

from abm.scenario import Scenario
from abm.scenario.firm_list import list_firms
from agents.accounts.industry import Industry
from agents.firm import Firm
from longevity_common.errors import InputError

LARGEST_REINSURER = "largest reinsurer"
"""A name that stands for whichever reinsurer bears the most longevity risk."""
ABSENT = "was not in the market when it was to fail"
# The names that firms take if they enter, which they do in some runs and not in others.
_ENTRANT = re.compile(r"((Insurer|Reinsurer) of \d{4}|Offshore \d+)( \(new\))*")


def is_largest_reinsurer(name: str) -> bool:
    return name.lower().split() == LARGEST_REINSURER.split()


def firms_named(
    industry: Industry, scenario: Scenario, names: Sequence[str]
) -> tuple[list[Firm], list[str]]:
    """Return the firms of these names, and the names of those that have left or not yet entered."""
    known = {name: firm for name, firm in industry.by_name.items() if firm.supervised}
    listed = {firm.name for firms in list_firms(scenario) for firm in firms}
    firms = {}
    for name in names:
        firms[name] = known.get(name)
        if name not in known and is_largest_reinsurer(name):
            firms[name] = max(
                industry.in_sector("reinsurers"),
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
