"""The chance that an insurer defaulted in a year, given all of that year but its credit loss."""

import math
from collections.abc import Sequence

from abm.scenario.sections import Insurers
from agents.accounts.industry import Change
from agents.insurer import Insurer


def default_hazard(journal: Sequence[Change], credit_loss: float, rules: Insurers) -> float:
    """The credit loss is independent of all else, so its own tail gives the chance.

    Equation (47) of docs/model.md.
    """
    fatal = credit_loss + min(_headrooms(journal), default=math.inf)
    if fatal < 0:
        return 1.0
    if fatal >= 1 or not rules.crisis_loss:
        return 0.0
    return rules.crisis_chance * math.exp(-fatal / rules.crisis_loss)


def _headrooms(journal: Sequence[Change]) -> list[float]:
    """How much more credit loss, per unit of book, would have made each insurer default."""
    sheets, headrooms = {change.cause: change.sheets for change in journal}, []
    for firm, (_, last) in sheets["defaults"].items():
        if isinstance(firm, Insurer) and firm.supervised:
            surplus, exposed = (
                last.surplus + last.rounding,
                firm.exposed_on(sheets["returns"][firm][0]),
            )
            if exposed > 0 and "yields" in sheets:
                # With no own funds left, it would have gained nothing by matching them to yields.
                surplus -= (
                    sheets["matching"][firm][1].own_funds - sheets["yields"][firm][0].own_funds
                )
            headrooms.append(surplus / exposed if exposed > 0 else math.copysign(math.inf, surplus))
    return headrooms
