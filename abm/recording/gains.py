"""What a year gave to funds and to shareholders, and what it put at stake for sponsors' members."""

from math import fsum

import numpy as np

from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.fund import PensionFund
from markets.outcomes import Row


class ShareholdersAccount:
    """The gains of all firms' shareholders, whose stake is firms' assets above best estimate."""

    def __init__(self, industry: Industry) -> None:
        self._industry = industry
        self._stake, self._taken_out = self._figures()

    def close(self, real_yield: float, cost_of_capital: float) -> Row:
        """Return their gain in the year, the stake on which it was made, and the charge on that.

        Equation (57) of docs/model.md.
        """
        stake, taken_out = self._stake, self._taken_out
        self._stake, self._taken_out = self._figures()
        due = (1 + real_yield + cost_of_capital) * stake
        return {
            "shareholders_gain": self._taken_out - taken_out + self._stake - due,
            "capital_used": stake,
            "capital_charge": cost_of_capital * stake,
        }

    def _figures(self) -> tuple[float, float]:
        industry = self._industry
        stake = fsum(industry.sheet(firm).surplus for firm in industry.firms)
        return stake, industry.ledger.balance(Outside.SHAREHOLDERS)


def hedgers_worth(funds: FundBalanceSheets) -> float:
    """Return the wealth of the funds that hold swaps, less the cost of the risk that they keep."""
    return fsum(
        fund.assets + funds.swaps(fund.scheme)[0] - fund.risk_cost
        for fund in funds.hedgers.values()
        if isinstance(fund, PensionFund)
    )


def shortfall_on_gilts(funds: FundBalanceSheets) -> float:
    """Return what funds lack of their pensions' value at the yield alone, which no policy moves."""
    available = funds.assets + funds.swaps(slice(None))[0]
    owed = funds.retained * funds.industry.basis.schemes.value_at_rate[: len(available)]
    return float(np.maximum(owed - available, 0).sum())
