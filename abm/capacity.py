"""What moved capacity from one year's auction to the next."""

from collections.abc import Sequence

from agents.firm import Status
from agents.insurer import Insurer
from markets.auction import AuctionOutcome

PARTS = (
    "earnings",
    "run_off",
    "transfer",
    "new_business",
    "equity_raised",
    "capital_returned",
    "rule",
    "yields",
)


class CapacityAccount:
    """Follows each insurer's spendable capital, and puts every change in it down to one part.

    Capacity is that capital over the strain of a unit of new business. A change in capital counts
    at last year's strain, and a change in the strain counts as one of the rule's terms.
    """

    def __init__(self, insurers: Sequence[Insurer]) -> None:
        self._insurers = [firm for firm in insurers if firm.supervised]
        self._strain = 0.0
        self._spendable = {firm: firm.spendable for firm in self._insurers}
        self._start_again()

    def attribute(self, part: str) -> None:
        """Put down to one part the change that has none yet."""
        for firm, changes in self._changes.items():
            spendable = firm.balance_sheet().spendable(firm.policy.target)
            changes[part] += spendable - self._spendable[firm]
            self._spendable[firm] = spendable

    def before_settlement(self) -> None:
        self._held = {firm: _held_for_life(firm) for firm in self._insurers}
        self._surplus = {firm: _surplus(firm) for firm in self._insurers}

    def after_settlement(self) -> None:
        """What is neither earned nor released by the book comes from notes, which wear off."""
        for firm in self._insurers:
            self._add(firm, "earnings", _surplus(firm) - self._surplus[firm])
            self._add(firm, "run_off", self._held[firm] - _held_for_life(firm))
        self.attribute("transfer")

    def after_review(self) -> None:
        """What does not pass to or from shareholders comes from the swaps of those who failed."""
        for firm in self._insurers:
            self._add(firm, "equity_raised", firm.changes["capital_raised"])
            self._add(firm, "capital_returned", firm.changes["dividends"])
        self.attribute("transfer")

    def close(self, auction: AuctionOutcome) -> dict[str, float]:
        """The parts of the change in capacity since the last auction; none at the first."""
        parts, strain = dict.fromkeys(PARTS, 0.0), auction.eta - auction.floor
        if self._strain:
            for firm, changes in self._changes.items():
                counted = _share_above_zero(self._opening[firm], self._spendable[firm])
                for part, change in changes.items():
                    parts[part] += counted * change / self._strain
            parts["rule"] += auction.capacity * (1 - strain / self._strain)
        self._strain = strain
        self._start_again()
        return parts

    def _start_again(self) -> None:
        self._opening = dict(self._spendable)
        self._changes = {firm: dict.fromkeys(PARTS, 0.0) for firm in self._insurers}

    def _add(self, firm: Insurer, part: str, change: float) -> None:
        self._changes[firm][part] += change
        self._spendable[firm] += change


def _surplus(firm: Insurer) -> float:
    sheet = firm.balance_sheet()
    return sheet.assets - sheet.best_estimate


def _held_for_life(firm: Insurer) -> float:
    """The capital that its book takes at its target, after swaps but before notes."""
    if firm.status is Status.DEFAULTED:
        return 0.0
    lasting = firm.rule.longevity(firm.book.totals) + sum([p.lasting for p in firm.positions])
    return firm.rule.capital(firm.book.totals.value, lasting, lasting).at(firm.policy.target)


def _share_above_zero(before: float, after: float) -> float:
    """A firm below its target has no capacity, so only this share of its move counts."""
    if min(before, after) >= 0:
        return 1.0
    if max(before, after) <= 0:
        return 0.0
    return max(before, after) / abs(after - before)
