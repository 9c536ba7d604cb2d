"""An analysis of change in each firm's net worth and own funds, from the industry's journal."""

from collections import defaultdict
from collections.abc import Sequence

from abm.columns import OWN_FUNDS_SOURCES
from agents.accounts.balance_sheet import BalanceSheet, Position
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
    "spreads": "investment",
    "downgrades": "policy",
    "transfers": "new_business",
    **dict.fromkeys(["settlement", "yields", "backing", "defaults"], "hedges"),
}
"""The column for each cause in the journal that has no column of the same name."""
_SOURCE_OF = {
    **dict.fromkeys(["new_business", "transfers", "risk_transfer", "takeovers"], "new_business"),
    **dict.fromkeys(["yields", "matching"], "yields"),
    **dict.fromkeys(["returns", "settlement"], "returns"),
    **dict.fromkeys(["backing", "dividends", "capital_raised"], "shareholders"),
    "defaults": "counterparties",
    **dict.fromkeys(["policy", "downgrades"], "rules"),
    "spreads": "spreads",
}


def spreads_share(changes: Sequence[Change]) -> float:
    """Return the spread's share of a year's move in the discount rate. The rest is the yield's."""
    for cause, old, new, *_ in changes:
        if cause == "yields" and abs(new.rate - old.rate) > 1e-9:
            return (new.spread - old.spread) / (new.rate - old.rate)
    return 0.0


def own_funds_by_source(
    journal: Sequence[Change], credit_loss: float, own_markets: Sequence[str]
) -> dict[Firm, dict[str, float]]:
    """Split each firm's change in own funds. Interest and released margins count as returns."""
    columns = [*OWN_FUNDS_SOURCES, *(f"own_funds_{name}" for name in own_markets)]
    firms: dict[Firm, dict[str, float]] = defaultdict(lambda: dict.fromkeys(columns, 0.0))
    by_spreads = spreads_share(journal)
    for change in journal:
        column = f"own_funds_{change.market or _SOURCE_OF[change.cause]}"
        for firm, (before, after) in change.sheets.items():
            if before is after:
                continue
            row, part = firms[firm], 0.0
            if change.cause == "returns":
                part = row["own_funds_credit"] = 0.0 - credit_loss * firm.exposed_on(before)
            elif change.cause == "settlement":
                part = row["own_funds_longevity"] = before.longevity_gain(
                    after, change.new_basis.growth
                )
            elif column == "own_funds_yields":
                part = by_spreads * (after.own_funds - before.own_funds)
                row["own_funds_spreads"] += part
            row[column] += after.own_funds - before.own_funds - part
    return firms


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
                for name, amount in _gain_without_contracts(firm, change, before, after).items():
                    row[name] += amount
                    row[column] -= amount
    return firms


def _gain_without_contracts(
    firm: Firm, change: Change, before: BalanceSheet, after: BalanceSheet
) -> dict[str, float]:
    """Return a firm's gain ignoring its contracts, split as in Biffis and Blake's (5.5)."""
    was = _bare_requirement(firm, before, change.old_basis)
    now = _bare_requirement(firm, after, change.new_basis)
    if change.cause != "settlement":
        return {"revaluation": was - now}
    released = before.book.due * was / before.book.value if before.book.value else 0.0
    interest = change.old_basis.rate * was
    return {
        "payments": released - after.book.paid,
        "revaluation": was + interest - released - now,
        "investment": -interest,
    }


def _bare_requirement(firm: Firm, sheet: BalanceSheet, basis: Basis) -> float:
    return BalanceSheet.under(basis.rule, 0.0, sheet.book, Position(), firm).requirement
