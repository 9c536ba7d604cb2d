"""The assets that an insurer needs for a unit of new business, and the lowest price it accepts."""

from dataclasses import dataclass, replace
from typing import Self

from agents.accounts.book import Totals
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.requirement import Capital
from longevity_common.errors import check

# The largest required assets that the auction's solver accepts, and a cap on the cost of cover that
# keeps the floor markup below them.
_MAX_ASSETS, _MAX_COST = 10.0, 5.0


@dataclass(frozen=True)
class NewBusiness:
    """The cost and capital of a unit of best estimate, after the risk transfer insurers expect.

    In this class, "cover" means reinsurance or notes, and "target cover" the solvency ratio.
    """

    pensions: Totals
    capital: Capital
    least_capital: float
    """A lower bound on capital, which keeps capacity finite if reinsurance would free it all."""
    unswapped: float = 1.0
    """The share that no swap covers."""
    cost: float = 0.0
    """f, the cost of all the cover."""
    freed: float = 0.0
    """The capital that is freed by notes, and by cover from user-defined markets."""

    @classmethod
    def of(cls, funds: FundBalanceSheets) -> Self:
        """Return a unit of the liabilities that funds still hold, with no cover."""
        rule, table = funds.industry.basis.rule, funds.industry.basis.schemes
        stress, adjustment = (
            float(funds.retained @ column[: len(funds.retained)] / (funds.liabilities.sum() or 1.0))
            for column in (table.stress, table.value_at_rate - table.value)
        )
        pensions = Totals(1.0, stress=stress, adjustment=adjustment)
        return cls(pensions, rule.for_book(pensions), (rule.eta - 1) / 100)

    def with_cover(self, *, cost: float, freed: float) -> Self:
        """Return the unit after buying cover for the whole share that no swap covers.

        Args:
            cost: The present value of what the cover costs, per unit covered.
            freed: The capital that it frees, per unit covered.
        """
        check("the cost of cover", cost)
        check("the capital that cover frees", freed)
        cost = min(self.cost + self.unswapped * cost, _MAX_COST)
        return replace(self, cost=cost, freed=self.freed + self.unswapped * freed)

    def required_assets(self, target: float, scale: float = 1.0) -> float:
        """Return the assets that the unit needs at a target cover T: 1 + f + M + T·S.

        An insurer that has an η of its own holds the multiple `scale` of the usual capital.

        Equation (25) of docs/model.md.
        """
        least = max(self.cost, 0) + self.least_capital
        capital = scale * (self.capital.at(target) - self.freed)
        return min(1 + max(self.cost + capital, least), _MAX_ASSETS)

    def floor(self, target: float, theta: float) -> float:
        """Return the lowest markup: the whole cost of cover, and the share θ of the capital.

        Equation (26) of docs/model.md.
        """
        at_cost = 1 + max(self.cost, 0)
        return at_cost + theta * (self.required_assets(target) - at_cost)
