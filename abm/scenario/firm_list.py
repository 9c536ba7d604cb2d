"""The firms with which a scenario opens, and how much each holds and has reinsured."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from abm.scenario.firms import NamedInsurer, NamedInvestor, NamedReinsurer
from longevity_common.errors import InputError

if TYPE_CHECKING:
    from abm.scenario import Scenario

WHAT_IF_INVESTOR = {
    "investors.count": 1,
    "investors.capital": 0.0,
    "investors.unlimited": True,
    "investors.ambiguity": 0.4,
}
"""The keys that add an investor who buys notes, but whose ambiguity is too high to sell swaps."""


class FirmList(NamedTuple):
    insurers: list[NamedInsurer]
    reinsurers: list[NamedReinsurer]
    investors: list[NamedInvestor]


def list_firms(scenario: "Scenario") -> FirmList:
    buyers, sellers, backers = scenario.insurers, scenario.reinsurers, scenario.investors
    uninformed = 0 if buyers.fringe else buyers.uninformed
    insurers = buyers.firms or [
        NamedInsurer(
            name=f"{kind} {rank}",
            capital=share * capital,
            informed=kind == "Informed",
            weight=max(share * (capital or 1.0), 1e-300),
            book=share * book,
        )
        for kind, count, capital, book in (
            ("Informed", buyers.informed, buyers.informed_capital, buyers.informed_book),
            ("Uninformed", uninformed, buyers.uninformed_capital, buyers.uninformed_book),
        )
        for rank, share in _shares(count, buyers.concentration)
    ]
    reinsurers = sellers.firms or [
        NamedReinsurer(name=f"Reinsurer {rank}", capital=share * sellers.capital)
        for rank, share in _shares(sellers.count)
    ]
    # Ambiguity is spread evenly around its mean, so that investors switch between static and
    # dynamic swaps one at a time.
    investors = backers.firms or [
        NamedInvestor(
            name=f"Investor {rank}",
            capital=share * backers.capital,
            ambiguity=backers.ambiguity * 2 * rank / (backers.count + 1),
        )
        for rank, share in _shares(backers.count)
    ]
    # Before format 5, an added insurer's weight was a multiple of the total capital of the
    # generated informed insurers.
    is_a_share = scenario.format < 5 and buyers.informed and not buyers.firms
    unit = (buyers.informed_capital or 1.0) if is_a_share else 1.0
    added = [f.model_copy(update={"weight": f.weight and f.weight * unit}) for f in buyers.add]
    return FirmList(insurers + added, reinsurers, investors)


def _shares(count: int, concentration: float = 0.0) -> list[tuple[int, float]]:
    """Return each rank with its share of the total. Shares fall with rank by Zipf's law."""
    weights = np.arange(1.0, count + 1) ** -concentration
    return list(enumerate((weights / weights.sum()).tolist(), 1))


def given(own: float | None, usual: float) -> float:
    """Return a firm's own value of a key or, if it states none, the scenario's."""
    return usual if own is None else own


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
