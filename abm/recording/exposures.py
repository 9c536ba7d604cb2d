"""Who has passed longevity risk to whom, and what the regime's stress would cost each sector."""

from collections import defaultdict
from math import fsum

from agents.accounts.contract import Contract
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import Holder, Party
from agents.accounts.industry import Industry
from agents.insurer import Insurer
from agents.investor import Investor
from agents.offshore import OffshoreReinsurer
from agents.reinsurer import Reinsurer
from markets.funded.contract import FundedTreaty
from markets.securitization.note import Note

COLUMNS = "run year holder counterparty kind liabilities value stress_gain"
_SECTORS = {
    "insurers": Insurer,
    "reinsurers": Reinsurer | OffshoreReinsurer,
    "investors": Investor,
}


def exposures(industry: Industry) -> list[tuple[str, str, str, float, float, float]]:
    """A row for each holder of protection, its counterparty and the kind of contract."""
    sums: dict[tuple[Party, Party, str], list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for contract in industry.contracts:
        line, row = (
            industry.hedgers_line(contract),
            sums[contract.hedger, contract.taker, _kind(contract)],
        )
        row[:] = row[0] - line.exposure, row[1] + line.value, row[2] + line.stress_gain
    return [(_name(a), _name(b), kind, *row) for (a, b, kind), row in sums.items()]  # type: ignore[misc]


def by_sector(funds: FundBalanceSheets) -> dict[str, float]:
    """The liabilities whose longevity risk each bears, and its loss in the regime's stress."""
    industry = funds.industry
    swaps = [industry.position(fund) for fund in funds.hedgers.values()]
    stress = funds.retained @ industry.basis.schemes.stress[: len(funds.retained)]
    risks = {"funds": funds.liabilities.sum() + fsum(line.exposure for line in swaps)}
    losses = {"funds": float(stress) - fsum(line.stress_gain for line in swaps)}
    holders = {
        name: [f for f in industry.firms if isinstance(f, kind)] for name, kind in _SECTORS.items()
    }
    for name, firms in (holders | {"guarantor": [industry.guarantor]}).items():
        sheets = [industry.sheet(firm) for firm in firms]
        risks[name] = fsum(sheet.book.public + sheet.contracts.exposure for sheet in sheets)
        losses[name] = fsum(sheet.book.stress - sheet.contracts.stress_gain for sheet in sheets)
    return {f"risk_{name}": risk for name, risk in risks.items()} | {
        f"stress_{name}": loss for name, loss in losses.items()
    }


def _kind(contract: Contract) -> str:
    if isinstance(contract, Note | FundedTreaty):
        return "note" if isinstance(contract, Note) else "funded"
    if isinstance(contract.hedger, Reinsurer):
        return "retrocession"
    return "swap" if isinstance(contract.hedger, Holder) else "fund_swap"


def _name(party: Party) -> str:
    return getattr(party, "name", "The guarantor")
