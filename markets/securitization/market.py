"""The market for notes: insurers design them, and investors buy them."""

from math import fsum
from typing import Any, NamedTuple

from agents.accounts.balance_sheet import ROUNDING, Position
from agents.accounts.book import NEGLIGIBLE, Book
from agents.insurer import Insurer
from agents.investor import Investor
from markets.market import Market
from markets.new_business import NewBusiness
from markets.outcomes import AuctionOutcome, Row, weighted_mean
from markets.securitization.designs import NoteRules, design_note
from markets.securitization.note import Design, Note
from markets.solvers.securitization import collateral_share

# Unless it can earn a scarcity rent, an insurer issues no note on less than this share of its book,
# because so small a note is not worth arranging.
_LEAST_ISSUE = 0.05


class Issue(NamedTuple):
    """A note that an insurer offered to investors."""

    freed: float
    principal: float
    covered: float
    """The public best estimate of the pensions covered by the part that investors bought."""


class SecuritizationMarket(Market):
    """Turns insurers' unhedged old and new business into notes."""

    name = "notes"

    @staticmethod
    def is_allowed(scenario: Any) -> bool:
        return scenario.risk_transfer and scenario.securitization != "none"

    def expect(self, unit: NewBusiness) -> NewBusiness:
        """Return the unit after notes, assuming the same relief and cost as on the notes in force.

        Both are measured per unit of the liabilities that no swap covers.
        """
        notes = [each for each in self.industry.contracts if isinstance(each, Note)]
        cost = self.context.capital_cost
        if not notes or not cost.yearly or not self.is_allowed(self.scenario):
            return unit
        freed = unswapped = 0.0
        for insurer in self.firms("insurers"):
            sheet, lines = insurer.sheet, self.industry.position(insurer, Note)
            without_notes = insurer.capital_for(Position(longevity=-lines.longevity))
            freed += without_notes.at(insurer.policy.target)
            unswapped += sheet.book.public + sheet.contracts.exposure - lines.exposure
        spreads = sum(
            n.spread * n.design.principal for n in notes if n.hedger in self.industry.firms
        )
        # A loss on old notes is sunk, so it does not enter the price.
        if unswapped <= 0 or spreads >= cost.yearly * freed:
            return unit
        return unit.with_cover(cost=cost.years * spreads / unswapped, freed=freed / unswapped)

    def clear(self, auction: AuctionOutcome) -> Row:
        """Issue the year's notes, starting with the insurer whose return on capital is highest."""
        self._rules = rules = NoteRules.of(self.context)
        # Issuers that differ only by rounding keep their order.
        issuers = sorted(auction.returns.items(), key=lambda pair: -round(pair[1], 9))
        issues, cost_of_capital = [], rules.capital_cost.yearly
        for issuer, best in issuers if self.is_allowed(self.scenario) else []:
            least = 0.0 if best else _LEAST_ISSUE * issuer.sheet.book.public
            for book in issuer.books if best or cost_of_capital else []:
                if design := self._design(issuer, book, auction, least):
                    issues.append(self._sell(issuer, design, best, least))
        freed = weighted_mean((issue.freed / issue.principal, issue.principal) for issue in issues)
        return {
            "securitized": fsum(issue.covered for issue in issues),
            "break_even_spread": cost_of_capital * freed,
        }

    def _design(
        self, issuer: Insurer, book: Book, auction: AuctionOutcome, least: float
    ) -> Design | None:
        """Return the note that this issuer would sell on the unhedged part of `book`, or None.

        The note covers the share γ* that signals its value, times the share γ̃ that the issuer can
        collateralize.
        """
        rules, law, basis = self._rules, self.context.schemes.law, self.basis
        if not any(investor.validated_appetite() for investor in self.industry.of(Investor)):
            return None
        pool = book.unhedged_from(0)
        totals = pool.totals(basis.schemes)
        if totals.public <= least or totals.value <= 0:
            return None
        threshold = auction.terms[issuer].threshold if issuer.informed else law.low
        discount = rules.signal_discount(auction.returns[issuer])
        design, top = design_note(rules, basis.schemes, law, pool, threshold, discount)
        reserve = totals.value + basis.rule.for_book(totals).at()
        design = design.scaled(
            collateral_share(issuer.opening.net_worth, top, reserve, self.scenario.collateral)
        )
        return design if design.principal > ROUNDING * top else None

    def _sell(self, issuer: Insurer, design: Design, best_return: float, least: float) -> Issue:
        """Sell the note to investors, lowest spread first, while the issuer finds it worthwhile."""
        basis, investors = self.basis, self.industry.of(Investor)
        # The option is bought at its value, so only the fall in required capital moves net worth.
        change = issuer.capital_for(design.position(basis, self._rules.years))
        freed = max(-change.at(issuer.policy.target), 0)
        covered = design.lots.totals(basis.schemes).public
        discount, unsold = 1 / (1 + self._rules.capital_cost.yearly + best_return), 1.0
        spreads = {investor: investor.validated_spread() for investor in investors}
        for investor, spread in sorted(spreads.items(), key=lambda pair: pair[1]):
            cost = spread * design.principal
            if unsold <= NEGLIGIBLE or not issuer.issues_note(freed, discount, cost):
                break
            share = min(unsold, investor.validated_appetite() / design.principal)
            if share > NEGLIGIBLE and (share == unsold or share * covered > least):
                term_ends = basis.year + self._rules.years
                Note(issuer, investor, design.scaled(share), term_ends, spread).sign(self.industry)
                if investor.unlimited:
                    investor.draw_down()
                unsold -= share
        return Issue(freed, design.principal, (1 - unsold) * covered)
