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
        """Record under this part the change in spendable capital that is not yet explained."""
        for firm, changes in self._changes.items():
            # A failed firm's sheet stays as it was, unlike `firm.spendable`.
            spendable = firm.balance_sheet().spendable(firm.policy.target)
            changes[part] += spendable - self._spendable[firm]
            self._spendable[firm] = spendable

    def before_settlement(self) -> None:
        self._before = {firm: _surplus_and_capital(firm) for firm in self._insurers}

    def after_settlement(self) -> None:
        """Record earnings and run-off. Any other change comes from notes, which wear off."""
        for firm, (surplus, capital) in self._before.items():
            new_surplus, new_capital = _surplus_and_capital(firm)
            self._add(firm, "earnings", new_surplus - surplus)
            self._add(firm, "run_off", capital - new_capital)
        self.attribute("transfer")

    def after_review(self) -> None:
        """Record new equity and dividends. Any other change comes from failed firms' swaps."""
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


def _surplus_and_capital(firm: Insurer) -> tuple[float, float]:
    """Assets above best estimate, and what the book takes at its target, leaving notes aside."""
    if firm.status is Status.DEFAULTED:
        return 0.0, 0.0
    sheet, book = firm.balance_sheet(), firm.book.totals
    lasting = firm.rule.longevity(book) + firm.net_position.lasting
    capital = firm.rule.capital(book.value, lasting, lasting).at(firm.policy.target)
    return sheet.assets - sheet.best_estimate, capital


def _share_above_zero(before: float, after: float) -> float:
    """A firm below its target has no capacity, so only this share of its move counts."""
    if min(before, after) >= 0:
        return 1.0
    if max(before, after) <= 0:
        return 0.0
    return max(before, after) / abs(after - before)
