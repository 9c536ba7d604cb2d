"""Why each firm's net worth changed in a year, read from the industry's journal."""

from collections import defaultdict
from collections.abc import Sequence

from agents.accounts.balance_sheet import BalanceSheet
from agents.accounts.basis import Basis
from agents.accounts.industry import Change
from agents.firm import Firm

COLUMNS = (
    "policy",
    "new_business",
    "risk_transfer",
    "payments",
    "revaluation",
    "investment",
    "hedges",
    "takeovers",
    "dividends",
    "capital_raised",
)
_COLUMN_OF = {
    "returns": "investment",
    "matching": "investment",
    **dict.fromkeys(["settlement", "yields", "backing", "defaults"], "hedges"),
}
"""For the causes that have no column of their own name."""


def net_worth_by_cause(journal: Sequence[Change]) -> dict[Firm, dict[str, float]]:
    firms: dict[Firm, dict[str, float]] = defaultdict(lambda: dict.fromkeys(COLUMNS, 0.0))
    for change in journal:
        column = _COLUMN_OF.get(change.cause, change.cause)
        for firm, (before, after) in change.sheets.items():
            if before is after:
                continue
            row = firms[firm]
            row[column] += after.net_worth - before.net_worth
            if column == "hedges" and (before.book.value or after.book.value):
                for name, amount in _on_its_own_book(change, before, after).items():
                    row[name] += amount
                    row[column] -= amount
    return firms


def _on_its_own_book(change: Change, before: BalanceSheet, after: BalanceSheet) -> dict[str, float]:
    """What it would gain with no contract. A year has the parts of Biffis and Blake's (5.5)."""
    was, now = (
        _bare_requirement(before, change.old_basis),
        _bare_requirement(after, change.new_basis),
    )
    if change.cause != "settlement":
        return {"revaluation": was - now}
    released = before.book.due * was / before.book.value if before.book.value else 0.0
    interest = change.old_basis.rate * was
    return {
        "payments": released - after.book.paid,
        "revaluation": was + interest - released - now,
        "investment": -interest,
    }


def _bare_requirement(sheet: BalanceSheet, basis: Basis) -> float:
    return sheet.book.value + basis.rule.for_book(sheet.book).at()
