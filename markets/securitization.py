"""The market for notes: insurers design them, and investors buy them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from agents.book import Cover, Risk
from agents.insurer import InformedInsurer, Insurer
from agents.investor import Investor
from longevity_common.arrays import Floats
from markets.auction import AuctionOutcome
from markets.note import Design, Note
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
# Less than this share of a book is rounding left by earlier notes, not something to sell.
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
    """Turns insurers' uncovered old and new business into notes."""

    def __init__(
        self, schemes: TradedLiabilities, investors: Sequence[Investor], rules: NoteRules
    ) -> None:
        self.schemes = schemes
        self.investors = investors
        self.rules = rules
        self.notes: list[Note] = []

    def clear(self, auction: AuctionOutcome) -> float:
        """Issue the year's notes, most eager issuer first. Returns the public value covered."""
        volume = 0.0
        for issuer, discount in sorted(auction.discounts.items(), key=lambda pair: pair[1]):
            if self.rules.kind == "none" or discount == 1:
                continue
            design = self._design(issuer, auction.terms[issuer].threshold, discount)
            if design:
                volume += self._sell(issuer, design, discount)
        return volume

    def settle(self, rate: float) -> None:
        for note in self.notes:
            note.settle(rate)
        self.notes = [note for note in self.notes if note.years_left]

    def _design(self, issuer: Insurer, threshold: float, discount: float) -> Design | None:
        """The note that this issuer would sell: γ̃γ* of what it has left uncovered."""
        book, rules, law = issuer.book, self.rules, self.schemes.law
        pool = Cover(book, np.where(book.uncovered > _CRUMB, book.uncovered, 0))
        totals = pool.totals()
        if totals.value <= 0:
            return None
        values, publics = book.column("value"), book.column("public")
        # Investors know old business as well as its holder does. The new they take at its worst.
        worsts, expected = values.copy(), values.copy()
        if isinstance(issuer, InformedInsurer) and threshold > law.low:
            new = slice(book.first_new, None)
            public = publics[new]
            worsts[new] = np.maximum(public * threshold, values[new])
            expected[new] = public * law.partial_mean(threshold) / law.cdf(threshold)
        worst = float(pool.weights @ worsts)
        sd = pool.risk().sd(rules.years, with_noise=not rules.large_pool)

        if rules.kind == "by_scheme":
            tops = self._tops(issuer, worsts)
            top = float(pool.weights @ tops)
            sold = pool.weights * share_sold(tops - values, tops - worsts, discount)
            strike, sold_top = float(sold @ values), float(sold @ tops)
            design = Design(Cover(book, sold), False, strike, sold_top, rules.large_pool)
            share = 1.0
        else:
            top = worst + _TOP_SCORE * sd
            if rules.noise_bound is not None:
                top = float(pool.weights @ self._tops(issuer, worsts))
            strike, worth = totals.value, top - np.array([totals.value, worst])
            if rules.kind == "tranche":
                mean = worst if rules.large_pool else float(pool.weights @ expected)
                strike = book_strike(mean, worst, sd, top, discount)
                worth = normal_note([totals.value, worst], sd, strike, top)
            design = Design(pool, rules.kind == "tranche", strike, top, rules.large_pool)
            share = float(share_sold(worth[0], worth[1], discount))

        reserve = totals.value + issuer.rule.for_book(totals).at()
        share *= collateral_share(issuer.opening_net_worth, top, reserve, rules.collateral)
        return design.scaled(share) if share > _CRUMB and design.principal > 0 else None

    def _tops(self, issuer: Insurer, worsts: Floats) -> Floats:
        """The most that each lot can cost, taken alone."""
        book, bound = issuer.book, self.rules.noise_bound
        if bound is None:
            lots = book.risks().T.tolist()
            return worsts + _TOP_SCORE * np.array([Risk(*lot).sd(self.rules.years) for lot in lots])
        tops = worsts + bound * book.column("public")
        tops[: book.first_new] = worsts[: book.first_new] * (self.schemes.law.high + bound)
        return tops

    def _sell(self, issuer: Insurer, design: Design, discount: float) -> float:
        """Go through the investors, cheapest first, while the issue is worth its spread."""
        # The option is bought at its value, so only the fall in required capital moves net worth.
        change = issuer.capital_for(design.position(issuer.rule, self.rules.years))
        freed = max(-change.at(issuer.policy.target), 0)
        unsold = 1.0
        for investor in sorted(self.investors, key=lambda investor: investor.required_spread()):
            spread = investor.required_spread()
            if unsold <= _CRUMB or not issuer.issues_note(
                freed, discount, spread * design.principal
            ):
                break
            share = min(unsold, investor.appetite() / design.principal)
            if share > _CRUMB:
                note = Note(issuer, investor, design.scaled(share), self.rules.years, spread)
                self.notes.append(note)
                unsold -= share
        return (1 - unsold) * design.cover.totals().public
