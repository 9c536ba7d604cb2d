"""What a year gave to funds and to shareholders, and what it put at stake for sponsors' members."""

from math import fsum

import numpy as np

from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.fund import PensionFund


class ShareholdersAccount:
    """For all firms together. Their stake is the firms' assets above best estimate."""

    def __init__(self, industry: Industry, cost_of_capital: float) -> None:
        self._industry, self._cost_of_capital = industry, cost_of_capital
        self._stake, self._taken_out = self._figures()

    def close(self, real_yield: float) -> float:
        """What they took out in the year and still own, above what their stake had to earn.

        Equation (57) of docs/model.md.
        """
        stake, taken_out = self._stake, self._taken_out
        self._stake, self._taken_out = self._figures()
        due = (1 + real_yield + self._cost_of_capital) * stake
        return self._taken_out - taken_out + self._stake - due

    def _figures(self) -> tuple[float, float]:
        industry = self._industry
        stake = fsum(industry.sheet(firm).surplus for firm in industry.firms)
        return stake, industry.ledger.balance(Outside.SHAREHOLDERS)


def hedgers_worth(funds: FundBalanceSheets) -> float:
    """What the funds that hold swaps have, less the cost to them of the risk that they keep."""
    return fsum(
        fund.assets + funds.swaps(fund.scheme)[0] - fund.risk_cost
        for fund in funds.hedgers.values()
        if isinstance(fund, PensionFund)
    )


def buyout_shortfall(funds: FundBalanceSheets, price: float) -> float:
    """What funds lack of the cost of buyout. One fund's surplus does nothing for another."""
    means = funds.assets + funds.swaps(slice(None))[0]
    return float(np.maximum(price * funds.liabilities - means, 0).sum())
