"""What a unit of new business asks of an insurer, and the least that it will charge for it."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from agents.accounts.book import Totals
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.requirement import Capital

# The most that the auction's solver takes, and a cost that keeps the floor below it.
_MAX_NEED, _MAX_COST = 10.0, 5.0


class Reinsurance(NamedTuple):
    """The terms on which insurers expect to reinsure, per unit of new business."""

    ceded: float = 0.0
    cost: float = 0.0


class NoteSaving(NamedTuple):
    """What insurers expect notes to free and to cost, per unit that they do not reinsure."""

    freed: float = 0.0
    cost: float = 0.0


class Cession(NamedTuple):
    """The share of new business that goes to funded reinsurance, and its terms per unit."""

    share: float = 0.0
    fee: float = 0.0
    charge: float = 0.0


@dataclass(frozen=True)
class NewBusiness:
    """The cost and capital of a unit of best estimate, after the swaps and notes expected."""

    cost: float
    """f: what those cost."""
    capital: Capital
    freed: float
    """What notes take off that capital."""
    least_capital: float
    """Keeps capacity finite where reinsurance would free everything."""

    @classmethod
    def of(cls, funds: FundBalanceSheets, reinsurance: Reinsurance, notes: NoteSaving) -> Self:
        """A unit of the liabilities that funds still hold."""
        rule, table = funds.industry.basis.rule, funds.industry.basis.schemes
        stress = funds.retained @ table.stress[: len(funds.retained)]
        unit = Totals(1.0, stress=float(stress / (funds.liabilities.sum() or 1.0)))
        capital = rule.for_book(unit, reinsurance.ceded)
        kept = 1 - reinsurance.ceded
        cost = min(reinsurance.cost + kept * notes.cost, _MAX_COST)
        return cls(cost, capital, kept * notes.freed, (rule.eta - 1) / 100)

    def after(self, cession: Cession) -> Self:
        (share, fee, charge), kept = cession, 1 - cession.share
        capital = Capital(kept * self.capital.margin, kept * self.capital.solvency + share * charge)
        return replace(
            self, cost=kept * self.cost + share * fee, capital=capital, freed=kept * self.freed
        )

    def need(self, target: float) -> float:
        """The assets that a unit of new business needs at a target cover T: 1 + f + M + T·S.

        Equation (24) of docs/model.md.
        """
        least = max(self.cost, 0) + self.least_capital
        return min(1 + max(self.cost + self.capital.at(target) - self.freed, least), _MAX_NEED)

    def floor(self, target: float, theta: float) -> float:
        """The lowest markup: all of the cost of reinsurance, and the share θ of the capital.

        Equation (25) of docs/model.md.
        """
        at_cost = 1 + max(self.cost, 0)
        return at_cost + theta * (self.need(target) - at_cost)
