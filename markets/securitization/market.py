"""The market for notes: insurers design them, and investors buy them."""

from typing import NamedTuple

from agents.accounts.balance_sheet import Position
from agents.accounts.book import Book
from agents.accounts.industry import Industry
from agents.insurer import InformedInsurer, Insurer
from agents.investor import Investor
from markets.auction.market import AuctionOutcome
from markets.auction.new_business import NoteSaving
from markets.securitization.designs import NoteRules, design_note
from markets.securitization.note import Design, Note
from markets.solvers.securitization import collateral_share
from markets.traded_liabilities import TradedLiabilities

# Less than this share of a note is rounding, not something to sell.
_CRUMB = 1e-12
# Without a rent to earn, a note on less than this share of its issuer's book is not worth the work.
_LEAST_ISSUE = 0.05


class Issue(NamedTuple):
    """A note that an insurer took to investors."""

    freed: float
    principal: float
    covered: float
    """The public value of the pensions under the part that they bought."""


class SecuritizationMarket:
    """Turns insurers' unhedged old and new business into notes."""

    def __init__(self, schemes: TradedLiabilities, industry: Industry, rules: NoteRules) -> None:
        self.schemes, self.industry, self.rules = schemes, industry, rules

    def clear(self, auction: AuctionOutcome) -> list[Issue]:
        """Issue the year's notes, most eager issuer first."""
        # Issuers that differ only by rounding keep their order.
        issuers = sorted(auction.returns.items(), key=lambda pair: -round(pair[1], 9))
        issues = []
        with self.industry.changing("risk_transfer"):
            for issuer, best in issuers if self.rules.kind != "none" else []:
                least = 0.0 if best else _LEAST_ISSUE * issuer.sheet.book.public
                for book in issuer.books if best or self.rules.cost_of_capital else []:
                    if design := self._design(issuer, book, auction, least):
                        issues.append(self._sell(issuer, design, best, least))
        return issues

    def saving(self) -> NoteSaving:
        """What the notes in force free and cost, for each unit of the books that no swap covers."""
        notes = [each for each in self.industry.contracts if isinstance(each, Note)]
        if not notes or not self.rules.cost_of_capital or self.rules.kind == "none":
            return NoteSaving()
        freed = unswapped = 0.0
        for insurer in (firm for firm in self.industry.of(Insurer) if firm.supervised):
            sheet, lines = insurer.sheet, self.industry.position(insurer, Note)
            freed += insurer.capital_for(Position(longevity=-lines.longevity)).at(
                insurer.policy.target
            )
            unswapped += sheet.book.public + sheet.contracts.exposure - lines.exposure
        spreads = sum(
            n.spread * n.design.principal for n in notes if n.hedger in self.industry.firms
        )
        # A loss on old notes is sunk, so it does not enter the price.
        if unswapped <= 0 or spreads >= self.rules.cost_of_capital * freed:
            return NoteSaving()
        return NoteSaving(freed / unswapped, self.rules.capital_years * spreads / unswapped)

    def _design(
        self, issuer: Insurer, book: Book, auction: AuctionOutcome, least: float
    ) -> Design | None:
        """The note that this issuer would sell: γ̃γ* of what it has left unhedged in that book."""
        rules, law, basis = self.rules, self.schemes.law, self.industry.basis
        if not any(investor.lawful_appetite() for investor in self.industry.of(Investor)):
            return None
        pool = book.unhedged_from(0)
        totals = pool.totals(basis.schemes)
        if totals.public <= least or totals.value <= 0:
            return None
        informed = isinstance(issuer, InformedInsurer)
        threshold = auction.terms[issuer].threshold if informed else law.low
        discount = rules.signal_discount(auction.returns[issuer])
        design, top = design_note(rules, basis.schemes, law, pool, threshold, discount)
        reserve = totals.value + basis.rule.for_book(totals).at()
        design = design.scaled(
            collateral_share(issuer.opening.net_worth, top, reserve, rules.collateral)
        )
        return design if design.principal > _CRUMB * top else None

    def _sell(self, issuer: Insurer, design: Design, best_return: float, least: float) -> Issue:
        """Go through the investors, cheapest first, while the issue is worth its spread."""
        basis, investors = self.industry.basis, self.industry.of(Investor)
        # The option is bought at its value, so only the fall in required capital moves net worth.
        change = issuer.capital_for(design.position(basis, self.rules.years))
        freed, covered = (
            max(-change.at(issuer.policy.target), 0),
            design.lots.totals(basis.schemes).public,
        )
        discount, unsold = 1 / (1 + self.rules.cost_of_capital + best_return), 1.0
        spreads = {investor: investor.lawful_spread() for investor in investors}
        for investor, spread in sorted(spreads.items(), key=lambda pair: pair[1]):
            cost = spread * design.principal
            if unsold <= _CRUMB or not issuer.issues_note(freed, discount, cost):
                break
            share = min(unsold, investor.lawful_appetite() / design.principal)
            if share > _CRUMB and (share == unsold or share * covered > least):
                term_ends = basis.year + self.rules.years
                Note(issuer, investor, design.scaled(share), term_ends, spread).sign(self.industry)
                investor.draw_down()
                unsold -= share
        return Issue(freed, design.principal, (1 - unsold) * covered)
