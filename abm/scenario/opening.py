"""How much each firm of a scenario holds and has reinsured at the start."""

from typing import TYPE_CHECKING

from abm.scenario.firm_list import given, list_firms
from longevity_common.errors import InputError

if TYPE_CHECKING:
    from abm.scenario import Scenario


def opening_books(scenario: "Scenario") -> dict[str, float]:
    """Return each insurer's opening best estimate, by name. Stylised liabilities give none."""
    insurers = list_firms(scenario).insurers if scenario.liabilities == "actuarial" else []
    return {firm.name: firm.book for firm in insurers if firm.book}


def opening_swaps(scenario: "Scenario") -> dict[tuple[str, str], float]:
    """Return the best estimate that each insurer has ceded to each reinsurer, by their names.

    A reinsurer that states its book takes that much. The others share the rest by their capital.
    """
    books, (insurers, reinsurers, _) = opening_books(scenario), list_firms(scenario)
    if not books or not scenario.risk_transfer or scenario.swaps == "none":
        return {}
    reinsurers = [firm for firm in reinsurers if not firm.enters]
    usual = scenario.insurers.reinsured
    offered = {f.name: books.get(f.name, 0) * given(f.reinsured, usual) for f in insurers}
    taken = {firm.name: firm.book for firm in reinsurers if firm.book is not None}
    total, stated = sum(offered.values()), sum(taken.values())
    if stated > total * (1 + 1e-9):
        raise InputError(
            f"reinsurers' books come to {stated:g}, but insurers cede only {total:g}: lower "
            "them, or raise insurers' books or insurers.reinsured"
        )
    others = {firm.name: firm.capital or 1e-12 for firm in reinsurers if firm.book is None}
    for name, capital in others.items():
        taken[name] = (total - stated) * capital / sum(others.values())
    return {
        (insurer, reinsurer): ceded * part / total
        for insurer, ceded in offered.items()
        for reinsurer, part in taken.items()
        if ceded > 0 and part > 0
    }
