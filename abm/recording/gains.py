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
        self._opening = self._figures()

    def close(self, real_yield: float, cost_of_capital: float) -> Row:
        """Return their gain in the year, the stake on which it was made, and the charge on that.

        Equation (58) of docs/model.md.
        """
        (stake, capital, taken_out), self._opening = self._opening, self._figures()
        closing_stake, _, taken_out_now = self._opening
        due = (1 + real_yield) * stake + cost_of_capital * capital
        return {
            "shareholders_gain": taken_out_now - taken_out + closing_stake - due,
            "capital_used": capital,
            "capital_charge": cost_of_capital * capital,
        }

    def _figures(self) -> tuple[float, float, float]:
        """Return their stake, the capital within it, and what they have taken out so far."""
        industry = self._industry
        stakes = [industry.sheet(firm).surplus for firm in industry.firms]
        # No rule makes the fringe solvent, but its shortfall frees nobody else's capital.
        capital = fsum(max(stake, 0.0) for stake in stakes)
        return fsum(stakes), capital, industry.ledger.balance(Outside.SHAREHOLDERS)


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
