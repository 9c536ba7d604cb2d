"""The market for notes: insurers design them, and investors buy them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from agents.accounts.book import Lots, Risk
from agents.accounts.industry import Industry
from agents.insurer import InformedInsurer, Insurer
from agents.investor import Investor
from longevity_common.arrays import Floats
from markets.auction.market import AuctionOutcome
from markets.securitization.note import Design, Note
from markets.solvers.securitization import (
    Collateral,
    Securitization,
    book_strike,
    collateral_share,
    normal_note,
    share_sold,
)
from markets.traded_liabilities import TradedLiabilities

_TOP_SCORE = float(ndtri(0.995))
# Less than this share of a note is rounding, not something to sell.
_CRUMB = 1e-12


@dataclass(frozen=True)
class NoteRules:
    kind: Securitization
    collateral: Collateral
    years: float
    """A note's term, which may be infinite."""
    large_pool: bool
    """Strike at the worst-case valuation, and take the schemes' own noise to average out."""
    noise_bound: float | None
    """Per unit of best estimate, where noise has a bound. Else `top` is the 99.5% quantile."""


class SecuritizationMarket:
    """Turns insurers' unhedged old and new business into notes."""

    def __init__(self, schemes: TradedLiabilities, industry: Industry, rules: NoteRules) -> None:
        self.schemes, self.industry, self.rules = schemes, industry, rules

    def clear(self, auction: AuctionOutcome) -> float:
        """Issue the year's notes, most eager issuer first. Returns the public value covered."""
        # Issuers that differ only by rounding keep their order.
        issuers = sorted(auction.note_discounts.items(), key=lambda pair: round(pair[1], 9))
        volume = 0.0
        with self.industry.changing("risk_transfer"):
            for issuer, discount in issuers:
                if self.rules.kind == "none" or discount == 1:
                    continue
                if design := self._design(issuer, auction.terms[issuer].threshold, discount):
                    volume += self._sell(issuer, design, discount)
        return volume

    def _design(self, issuer: Insurer, threshold: float, discount: float) -> Design | None:
        """The note that this issuer would sell: γ̃γ* of what it has left unhedged."""
        book, rules, law = issuer.book, self.rules, self.schemes.law
        basis = self.industry.basis
        pool = book.unhedged_from(0)
        totals = pool.totals(basis.schemes)
        if totals.value <= 0:
            return None
        publics = book.shares[pool.places] * basis.schemes.value[pool.schemes]
        values = publics * book.beliefs[pool.places] / basis.schemes.disclosed[pool.schemes]
        new = pool.places >= book.first_new
        # Investors know old business as well as its holder does. The new they take at its worst.
        worsts, expected = values.copy(), values.copy()
        if isinstance(issuer, InformedInsurer) and threshold > law.low:
            public = publics[new]
            worsts[new] = np.maximum(public * threshold, values[new])
            expected[new] = public * law.partial_mean(threshold) / law.cdf(threshold)
        worst = float(pool.weights @ worsts)
        sd = pool.risk(basis.schemes).sd(rules.years, with_noise=not rules.large_pool)

        if rules.kind == "by_scheme":
            tops = self._tops(pool, worsts, publics)
            top = float(pool.weights @ tops)
            sold = pool.weights * share_sold(tops - values, tops - worsts, discount)
            strike, sold_top = float(sold @ values), float(sold @ tops)
            design = Design(book.lots(pool.places, sold), False, strike, sold_top, rules.large_pool)
            share = 1.0
        else:
            top = worst + _TOP_SCORE * sd
            if rules.noise_bound is not None:
                top = float(pool.weights @ self._tops(pool, worsts, publics))
            strike, worth = totals.value, top - np.array([totals.value, worst])
            if rules.kind == "tranche":
                mean = worst if rules.large_pool else float(pool.weights @ expected)
                strike = book_strike(mean, worst, sd, top, discount)
                worth = normal_note([totals.value, worst], sd, strike, top)
            design = Design(pool, rules.kind == "tranche", strike, top, rules.large_pool)
            share = float(share_sold(worth[0], worth[1], discount))

        reserve = totals.value + basis.rule.for_book(totals).at()
        share *= collateral_share(issuer.opening.net_worth, top, reserve, rules.collateral)
        return design.scaled(share) if share > _CRUMB and design.principal > 0 else None

    def _tops(self, pool: Lots, worsts: Floats, publics: Floats) -> Floats:
        """The most that each lot can cost, taken alone."""
        book, bound = pool.book, self.rules.noise_bound
        if bound is None:
            lots = book.risks(self.industry.basis.schemes)[:, pool.places].T.tolist()
            return worsts + _TOP_SCORE * np.array([Risk(*lot).sd(self.rules.years) for lot in lots])
        new = pool.places >= book.first_new
        return np.where(new, worsts + bound * publics, worsts * (self.schemes.law.high + bound))

    def _sell(self, issuer: Insurer, design: Design, discount: float) -> float:
        """Go through the investors, cheapest first, while the issue is worth its spread."""
        basis, investors = self.industry.basis, self.industry.of(Investor)
        # The option is bought at its value, so only the fall in required capital moves net worth.
        change = issuer.capital_for(design.position(basis, self.rules.years))
        freed = max(-change.at(issuer.policy.target), 0)
        unsold = 1.0
        spreads = {investor: investor.lawful_spread() for investor in investors}
        for investor, spread in sorted(spreads.items(), key=lambda pair: pair[1]):
            if unsold <= _CRUMB or not issuer.issues_note(
                freed, discount, spread * design.principal
            ):
                break
            share = min(unsold, investor.lawful_appetite() / design.principal)
            if share > _CRUMB:
                term_ends = basis.year + self.rules.years
                Note(issuer, investor, design.scaled(share), term_ends, spread).sign(self.industry)
                investor.draw_down()
                unsold -= share
        return (1 - unsold) * design.lots.totals(basis.schemes).public
