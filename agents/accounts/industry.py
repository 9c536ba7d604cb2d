"""The register of all firms and contracts, and the only place where they are valued."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from agents.accounts.balance_sheet import BalanceSheet, Position
from agents.accounts.basis import Basis
from agents.accounts.book import Totals
from agents.accounts.contract import Contract
from agents.accounts.holder import AHolder, Holder, Party, Status, failure_order, unpaid_share
from agents.accounts.ledger import Ledger, Outside

Cause = Literal[
    "policy",
    "new_business",
    "transfers",
    "risk_transfer",
    "returns",
    "settlement",
    "yields",
    "matching",
    "spreads",
    "downgrades",
    "backing",
    "defaults",
    "takeovers",
    "dividends",
    "capital_raised",
]
_LEAST_CAPITAL = 1e-5  # As a share of the value of all pensions at the start of the run.


class Change(NamedTuple):
    """A journal entry: how one cause changed the basis and each surviving firm's balance sheet."""

    cause: Cause
    old_basis: Basis
    new_basis: Basis
    sheets: dict[Any, tuple[BalanceSheet, BalanceSheet]]
    market: str = ""
    """The name of the user-defined market that made these payments or contracts, if any."""


class Industry:
    """All firms and contracts, with the ledger, the current basis and a journal of changes."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.ledger = basis, Ledger()
        self.least_capital = _LEAST_CAPITAL * float(basis.schemes.value.sum())
        """The least surplus that a dividend may leave, however small the firm's book is. It mirrors
        the absolute floor in Solvency II."""
        self.guarantor = Holder()
        self.guarantor.account = Outside.GUARANTOR
        self.firms: list[Holder] = []
        """The firms that have not defaulted or been sold, in the order of their admission."""
        self.failed: dict[Holder, BalanceSheet] = {}
        """The firms that have defaulted, each with its balance sheet at the time of default."""
        self.brought_down_by: dict[Holder, Holder] = {}
        """Maps each firm that another's default made insolvent to that other firm."""
        self.by_name: dict[str, Any] = {}
        """Every firm that has ever been admitted."""
        self.contracts: list[Contract] = []
        self.overdrafts = 0.0
        """The negative cash balances that this year's failed firms left after creditors' losses."""
        self.acting_market = ""
        """The name of the user-defined market that is acting now, if any."""
        self.open_journal()
        # Caches of the values of books and contracts, and of the balance sheets built from them.
        self._books: dict[Party, Totals] = {}
        self._lines: dict[Party, dict[tuple[Contract, int], Position]] = defaultdict(dict)
        self._positions: dict[Party, Position] = {}
        self._sheets: dict[Party, BalanceSheet] = {}

    def of(self, kind: type[AHolder]) -> list[AHolder]:
        return [firm for firm in self.firms if isinstance(firm, kind)]

    def in_sector(self, sector: str) -> list[Any]:
        return [firm for firm in self.firms if firm.sector == sector]

    def contracts_of(self, party: Party) -> list[Contract]:
        return [contract for contract, _ in self._lines[party]]

    def position(self, party: Party, kind: type[Contract] | None = None) -> Position:
        """Return a party's side of all its contracts together, or of those of one class."""
        lines = self._lines[party]
        if kind:
            return Position.total(line for key, line in lines.items() if isinstance(key[0], kind))
        if party not in self._positions:
            self._positions[party] = Position.total(lines.values())
        return self._positions[party]

    def ending_with(self, firm: Holder) -> dict[Contract, Position]:
        """Return the contracts that a firm's default would end, with its side of each."""
        return {c: line for (c, _), line in self._lines[firm].items() if c.ends_with(firm)}

    def hedgers_line(self, contract: Contract) -> Position:
        return self._lines[contract.hedger][contract, 0]

    def sheet(self, holder: Holder) -> BalanceSheet:
        """Return a holder's balance sheet as it stands, or as it stood when it defaulted."""
        sheet, assets = self._sheets.get(holder), self.ledger.balances.item(holder.account)
        if sheet and sheet.assets == assets:
            return sheet
        if holder in self.failed:
            return self.failed[holder]
        if sheet:
            sheet = BalanceSheet(assets, sheet.book, sheet.contracts, sheet.margin, sheet.solvency)
        else:
            if holder not in self._books:
                self._books[holder] = _totals(holder, self.basis)
            book, contracts = self._books[holder], self.position(holder)
            sheet = BalanceSheet.under(self.basis.rule, assets, book, contracts, holder)
        self._sheets[holder] = sheet
        return sheet

    def open_journal(self) -> None:
        """Start a new journal, from the balance sheets as they stand."""
        self.journal: list[Change] = []
        self._journalled = {firm: self.sheet(firm) for firm in self.firms}
        self._journalled_basis = self.basis

    def attribute(self, cause: Cause) -> None:
        """Add a journal entry that attributes to `cause` every change since the last entry."""
        sheets = {firm: (before, self.sheet(firm)) for firm, before in self._journalled.items()}
        market = self.acting_market * (cause == "risk_transfer")
        self.journal.append(Change(cause, self._journalled_basis, self.basis, sheets, market))
        self._journalled = {firm: sheets[firm][1] for firm in self.firms}
        self._journalled_basis = self.basis

    @contextmanager
    def longevity_shared(self, growth: float = 1.0) -> Iterator[None]:
        """Share the longevity gain or loss in the `with` block with each firm's other business."""
        before = {firm: self.sheet(firm) for firm in self.firms if firm.diversification}
        yield
        for firm, sheet in before.items():
            gain = sheet.longevity_gain(self.sheet(firm), growth)
            self.ledger.pay(firm.account, Outside.OTHER_BUSINESS, firm.diversification * gain)

    def admit(self, firm: Holder, capital: float) -> None:
        firm.account = int(self.ledger.open(capital, Outside.SHAREHOLDERS)[0])
        self.firms.append(firm)
        self.by_name[firm.name] = firm
        self._journalled[firm] = self.sheet(firm)

    def insure(self, holder: Holder, *lots: Any) -> None:
        """Add to the pensions that a holder pays. The arguments are those of `Book.add`."""
        old, table = self.sheet(holder).book, self.basis.schemes
        self._books[holder] = Totals.total([old, holder.book.add(table, *lots).totals(table)])
        del self._sheets[holder]

    def post(self, contract: Contract) -> None:
        """Update both parties' balance sheets for a contract that is new, changed or ended."""
        if (contract, 1) not in self._lines[contract.taker]:
            self.contracts.append(contract)
        positions = contract.positions(self.basis)
        for side, party in enumerate((contract.hedger, contract.taker)):
            self._lines[party][contract, side] = positions[side]
            self._sheets.pop(party, None)
            self._positions.pop(party, None)
            if contract.ended:
                del self._lines[party][contract, side]
        if contract.ended:
            self.contracts.remove(contract)

    def move_to(self, basis: Basis) -> None:
        """Value every book and contract on a new basis."""
        if basis != self.basis:
            self.basis = basis
            self.revalue()

    def settle(self, closing: Basis) -> None:
        """End the year: update beliefs from its deaths, settle contracts and pay pensions."""
        holders = [*self.firms, self.guarantor]
        with self.longevity_shared(closing.growth):
            for book in (book for holder in holders for book in holder.books):
                book.learn(self.basis.schemes, closing.schemes)
            for contract in self.contracts:
                contract.settle(closing, self.ledger)
            self.move_to(closing)
        for holder in holders:
            self.ledger.pay(holder.account, Outside.MEMBERS, self.sheet(holder).book.paid)

    def follow_yields(self, basis: Basis) -> None:
        """Move to a basis with a new yield, and restate the contracts that follow yields."""
        for contract in self.contracts:
            contract.follow_yields(self.basis, basis, self.ledger)
        self.move_to(basis)

    def transfer(self, leaver: Holder, taker: Holder) -> None:
        """Move the assets, books and contracts of `leaver` to `taker`, and drop it from `firms`."""
        self.ledger.pay(leaver.account, taker.account, self.ledger.balance(leaver.account))
        taker.books, leaver.books = taker.books + leaver.books, []
        for contract, side in list(self._lines[leaver]):
            setattr(contract, ("hedger", "taker")[side], taker)
            self._lines[taker][contract, side] = self._lines[leaver].pop((contract, side))
            if contract.hedger is contract.taker and taker is not self.guarantor:
                contract.close_out(self.basis, self.ledger)
                self.post(contract)
        for holder in (leaver, taker):
            for cache in (self._books, self._positions, self._sheets):
                cache.pop(holder, None)
        self.firms.remove(leaver)

    def insolvent(self) -> list[Holder]:
        sheets = {firm: self.sheet(firm) for firm in self.firms if firm.supervised}
        return [firm for firm, sheet in sheets.items() if sheet.surplus < -sheet.rounding]

    def resolve_defaults(self) -> list[Holder]:
        """Put insolvent firms into default, and return them.

        Firms default one at a time, because each default may make other firms insolvent.
        """
        known = len(self.failed)
        while insolvent := self.insolvent():
            self._fail(failure_order(insolvent)[0])
        return list(self.failed)[known:]

    def ruin(self, named: Sequence[Holder], recovery: float) -> None:
        """Force the `named` firms to default.

        Each first loses assets, until it can pay at most the share `recovery` of what it owes.
        """
        for firm in failure_order([firm for firm in self.firms if firm in named]):
            sheet = self.sheet(firm)
            owed = max(sheet.best_estimate, 0) if firm.guaranteed else self._debts(firm)
            lost = max(sheet.surplus + (1 - recovery) * owed, 0)
            self.ledger.pay(firm.account, Outside.ASSET_RETURNS, lost)
            self._fail(firm)

    def revalue(self) -> None:
        """Value every book and contract afresh, and drop the contracts that have ended."""
        self.contracts = [contract for contract in self.contracts if not contract.ended]
        self._books, self._lines, self._positions, self._sheets = {}, defaultdict(dict), {}, {}
        for contract in self.contracts:
            hedged, taken = contract.positions(self.basis)
            self._lines[contract.hedger][contract, 0] = hedged
            self._lines[contract.taker][contract, 1] = taken

    def _debts(self, firm: Holder) -> float:
        return sum(max(-line.value, 0) for line in self.ending_with(firm).values())

    def _fail(self, firm: Holder) -> None:
        """Put a firm in default.

        Members bear an insurer's shortfall, and creditors bear that of any other firm.
        """
        sheet, already = self.sheet(firm), self.insolvent()
        recovery = 1 - float(unpaid_share(sheet.surplus, self._debts(firm)))
        for contract in self.ending_with(firm):
            contract.close_out(self.basis, self.ledger, firm, recovery)
            self.post(contract)
        if firm.guaranteed:
            self.ledger.pay(Outside.MEMBERS, firm.account, -sheet.surplus)
        else:
            self.overdrafts += max(-self.ledger.balance(firm.account), 0.0)
        self.transfer(firm, self.guarantor)
        self.failed[firm], firm.status = sheet, Status.DEFAULTED
        self.brought_down_by |= {each: firm for each in self.insolvent() if each not in already}


def _totals(holder: Holder, basis: Basis) -> Totals:
    rows = [book.totals(basis.schemes) for book in holder.books if book.owed and len(book)]
    return rows[0] if len(rows) == 1 else Totals.total(rows)
