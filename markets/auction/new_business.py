"""What a unit of new business asks of an insurer, and the least that it will charge for it."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class NewBusiness:
    """The cost and capital of a unit of best estimate, after the reinsurance that is expected."""

    cost: float
    """f: what that reinsurance costs."""
    capital: Capital
    least_capital: float
    """Keeps capacity finite where reinsurance would free everything."""

    @classmethod
    def of(cls, funds: FundBalanceSheets, reinsurance: Reinsurance) -> Self:
        """A unit of the liabilities that funds still hold."""
        rule, table = funds.industry.basis.rule, funds.industry.basis.schemes
        stress = funds.retained @ table.stress[: len(funds.retained)]
        unit = Totals(1.0, stress=float(stress / (funds.liabilities.sum() or 1.0)))
        capital = rule.for_book(unit, reinsurance.ceded)
        return cls(min(reinsurance.cost, _MAX_COST), capital, (rule.eta - 1) / 100)

    def need(self, target: float) -> float:
        """The assets that a unit of new business needs at a target cover T: 1 + f + M + T·S.

        Equation (24) of docs/model.md.
        """
        least = max(self.cost, 0) + self.least_capital
        return min(1 + max(self.cost + self.capital.at(target), least), _MAX_NEED)

    def floor(self, target: float, theta: float) -> float:
        """The lowest markup: all of the cost of reinsurance, and the share θ of the capital.

        Equation (25) of docs/model.md.
        """
        at_cost = 1 + max(self.cost, 0)
        return at_cost + theta * (self.need(target) - at_cost)
