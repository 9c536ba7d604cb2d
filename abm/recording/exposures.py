"""Who has passed longevity risk to whom, and what the regime's stress would cost each sector."""

from collections import defaultdict
from math import fsum

from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import FAILURE_RANKS, Party
from agents.accounts.industry import Industry


def exposures(industry: Industry) -> list[tuple[str | float, ...]]:
    """Return a row for each holder of protection, its counterparty and the kind of contract."""
    sums: dict[tuple[Party, Party, str], list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for contract in industry.contracts:
        line = industry.hedgers_line(contract)
        row = sums[contract.hedger, contract.taker, contract.kind]
        row[:] = row[0] - line.exposure, row[1] + line.value, row[2] + line.stress_gain
    return [(hedger.name, taker.name, kind, *row) for (hedger, taker, kind), row in sums.items()]


def by_sector(funds: FundBalanceSheets) -> dict[str, float]:
    """Return the liabilities whose risk each sector bears, and its loss in the regime's stress."""
    industry = funds.industry
    swaps = [industry.position(fund) for fund in funds.hedgers.values()]
    stress = funds.retained @ industry.basis.schemes.stress[: len(funds.retained)]
    risks = {"funds": funds.liabilities.sum() + fsum(line.exposure for line in swaps)}
    losses = {"funds": float(stress) - fsum(line.stress_gain for line in swaps)}
    holders = {sector: industry.in_sector(sector) for sector in FAILURE_RANKS}
    for name, firms in (holders | {"guarantor": [industry.guarantor]}).items():
        sheets = [industry.sheet(firm) for firm in firms]
        risks[name] = fsum(sheet.book.public + sheet.contracts.exposure for sheet in sheets)
        losses[name] = fsum(sheet.book.stress - sheet.contracts.stress_gain for sheet in sheets)
    return {f"risk_{name}": risk for name, risk in risks.items()} | {
        f"stress_{name}": loss for name, loss in losses.items()
    }
