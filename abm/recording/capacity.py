"""The market's capacity, and an analysis of the change in spare capacity between auctions."""

from collections import defaultdict
from collections.abc import Sequence
from math import fsum, nan
from typing import NamedTuple

from abm.columns import COLUMNS
from abm.recording.causes import spreads_share
from abm.world.world import Outturn
from agents.accounts.balance_sheet import BalanceSheet
from agents.accounts.basis import Basis
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.industry import Change
from agents.insurer import Insurer
from markets.outcomes import AuctionOutcome, Row

PARTS = [name.removeprefix("capacity_") for name in COLUMNS if name.startswith("capacity_")]
_PART_OF = {
    "policy": "rule",
    "new_business": "new_business",
    "transfers": "new_business",
    "returns": "earnings",
    "yields": "yields",
    "matching": "yields",
    "spreads": "spreads",
    "downgrades": "shocks",
    "defaults": "shocks",
    "takeovers": "capital_returned",
    "dividends": "capital_returned",
    "capital_raised": "equity_raised",
}
"""The part of the analysis to which each cause in the journal belongs. Any other cause affects an
insurer through its contracts, and counts as "transfer"."""


class Holdings(NamedTuple):
    """Who holds the pensions before an auction, at public best estimate."""

    everyone: float
    insurers: float
    funds: float
    spread: float

    @classmethod
    def of(cls, funds: FundBalanceSheets) -> "Holdings":
        industry = funds.industry
        insured = fsum(firm.sheet.book.public for firm in industry.in_sector("insurers"))
        everyone, spread = industry.basis.schemes.value.sum(), industry.basis.spread
        return cls(everyone, insured, funds.liabilities.sum(), spread)

    def row(self, spare: float, volume: float) -> Row:
        """Return the columns on capacity, given the auction's `spare` capacity and its `volume`.

        Equation (66) of docs/model.md.
        """
        capacity, everyone = self.insurers + min(spare, self.funds), self.everyone or nan
        return {
            "opening_liabilities": self.everyone,
            "insured": self.insurers,
            "insured_share": self.insurers / everyone,
            "total_capacity": capacity,
            "insurable_share": capacity / everyone,
            "spread_earned": self.spread * (self.everyone - self.funds + volume),
        }


class CapacityAccount:
    """Attributes each change in insurers' spendable capital to one of `PARTS`.

    Spare capacity is spendable capital divided by the new business strain per unit. A change in
    capital is converted to capacity at last year's strain. The effect of a change in the strain
    itself goes into the part "rule".
    """

    def __init__(self) -> None:
        self._strain = 0.0
        self._since_the_auction: Sequence[Change] = []
        self._outturn: Outturn | None = None
        self._targets: dict[Insurer, float] = {}
        """Insurers' target covers at the last auction, which a fork may since have changed."""

    def close(
        self, journal: Sequence[Change], auction: AuctionOutcome, outturn: Outturn
    ) -> dict[str, float]:
        """Return the change in spare capacity since the last auction, by part (0 in year 0)."""
        parts, strain = dict.fromkeys(PARTS, 0.0), auction.required_assets - auction.floor
        held = [change.cause for change in journal].index("new_business")
        if self._strain and self._outturn:
            changes = [*self._since_the_auction, *journal[:held]]
            for part, capital in _capital_by_part(changes, self._outturn, self._targets):
                parts[part] += capital / self._strain
            parts["rule"] += auction.capacity * (1 - strain / self._strain)
        self._strain, self._since_the_auction, self._outturn = strain, journal[held:], outturn
        self._targets = {firm: firm.policy.target for firm in journal[held].sheets}
        return parts


def _capital_by_part(
    changes: Sequence[Change], outturn: Outturn, old_targets: dict[Insurer, float]
) -> list[tuple[str, float]]:
    moves: dict[Insurer, list[tuple[str, float]]] = defaultdict(list)
    first: dict[Insurer, float] = {}
    last: dict[Insurer, float] = {}
    by_spreads = spreads_share(changes)
    for change in changes:
        for firm, (before, after) in change.sheets.items():
            if before is after or not (isinstance(firm, Insurer) and firm.supervised):
                continue
            target = firm.policy.target
            was, last[firm] = before.spendable(target), after.spendable(target)
            if firm not in first:
                first[firm] = before.spendable(old_targets.get(firm, target))
                moves[firm].append(("rule", was - first[firm]))
            part, move = _PART_OF.get(change.cause, "transfer"), last[firm] - was
            moves[firm].append((part, move))
            if part == "yields":
                moves[firm] += [("spreads", by_spreads * move), ("yields", -by_spreads * move)]
            if change.cause == "settlement":
                earned = after.surplus - before.surplus
                released = _lasting_capital(firm, before, change.old_basis)
                released -= _lasting_capital(firm, after, change.new_basis)
                moves[firm] += [("earnings", earned), ("run_off", released)]
                moves[firm].append(("transfer", -earned - released))
            if struck := _earnings_from_shocks(firm, change, outturn):
                moves[firm] += [("shocks", struck), ("earnings", -struck)]
    counted = {firm: _share_above_zero(first[firm], last[firm]) for firm in moves}
    return [(part, counted[firm] * move) for firm in moves for part, move in moves[firm]]


def _earnings_from_shocks(firm: Insurer, change: Change, outturn: Outturn) -> float:
    """Return the part of a firm's earnings due to a credit crisis, crash or mortality shock."""
    before, after = change.sheets[firm]
    if change.cause == "returns":
        crash = outturn.asset_growth - (1 + outturn.real_yield)
        return crash * before.assets - outturn.credit_loss * firm.exposed_on(before)
    if change.cause == "settlement" and outturn.lives_struck:
        return before.longevity_gain(after, change.new_basis.growth)
    return 0.0


def _lasting_capital(firm: Insurer, sheet: BalanceSheet, basis: Basis) -> float:
    """Return the capital that the book needs at target cover, ignoring temporary note relief."""
    contracts = sheet.contracts._replace(longevity=sheet.contracts.lasting)
    bare = BalanceSheet.under(basis.rule, 0.0, sheet.book, contracts, firm)
    return bare.margin + firm.policy.target * bare.solvency


def _share_above_zero(before: float, after: float) -> float:
    """Return the share of a change in spendable capital that lies above 0.

    Only that share changes capacity, because a firm below its target cover has none.
    """
    if min(before, after) >= 0:
        return 1.0
    if max(before, after) <= 0:
        return 0.0
    return max(before, after) / abs(after - before)
