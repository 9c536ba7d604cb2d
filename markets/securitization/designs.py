"""The design of the note that an insurer would sell on its unhedged pensions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from agents.accounts.book import Lots, Risk
from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats
from markets.market import CapitalCost, MarketContext
from markets.securitization.note import Design
from markets.solvers.laws import Law
from markets.solvers.securitization import NoteKind, book_strike, normal_note, share_sold

_TOP_Z_SCORE = float(ndtri(0.995))


@dataclass(frozen=True)
class NoteRules:
    kind: NoteKind
    years: float
    """A note's term, which may be infinite."""
    large_pool: bool
    """Whether to strike at the worst-case valuation, and assume that schemes' noise averages
    out."""
    noise_bound: float | None
    """The bound on noise, per unit of best estimate. With none, `top` is the 99.5% quantile."""
    index_credit: float
    capital_cost: CapitalCost

    @classmethod
    def of(cls, context: MarketContext) -> "NoteRules":
        scenario, notes = context.scenario, context.scenario.notes
        return cls(
            kind=scenario.securitization,
            years=notes.term or np.inf,
            large_pool=notes.large_pool,
            noise_bound=context.schemes.noise_bound,
            index_credit=notes.index_credit,
            capital_cost=context.capital_cost,
        )

    def signal_discount(self, best_return: float) -> float:
        """Return δ, the factor by which an issuer discounts the part of a note that it keeps.

        Equation (38) of docs/model.md.
        """
        years = self.years if self.years < np.inf else self.capital_cost.duration
        return 1 / ((1 + self.capital_cost.yearly) ** years * (1 + best_return))


def design_note(
    rules: NoteRules, table: SchemeTable, law: Law, pool: Lots, threshold: float, discount: float
) -> tuple[Design, float]:
    """Return the note that signals the pool's value, and the most that the whole pool can cost.

    `threshold` is the highest valuation that an informed issuer buys. For an issuer with no private
    information, pass the lowest possible valuation.
    """
    book, own = pool.book, pool.totals(table).value
    if rules.kind == "index":
        strike = pool.index_totals(table).value
        top = strike + _TOP_Z_SCORE * pool.risk(table).sd(rules.years, with_noise=False)
        return Design(pool, True, strike, top, True, rules.index_credit), top

    publics = book.shares[pool.places] * table.value[pool.schemes]
    values = publics * book.beliefs[pool.places] / table.disclosed[pool.schemes]
    new = pool.places >= book.first_new
    # Investors know old business as well as its holder does, but assume the worst of new business.
    worsts, expected = values.copy(), values.copy()
    if threshold > law.low:
        worsts[new] = np.maximum(publics[new] * threshold, values[new])
        expected[new] = publics[new] * law.partial_mean(threshold) / law.cdf(threshold)

    def tops() -> Floats:
        """The most that each lot can cost, taken alone."""
        if (bound := rules.noise_bound) is not None:
            return np.where(new, worsts + bound * publics, worsts * (law.high + bound))
        lots = book.risks(table)[:, pool.places].T.tolist()
        return worsts + _TOP_Z_SCORE * np.array([Risk(*lot).sd(rules.years) for lot in lots])

    if rules.kind == "by_scheme":
        each = tops()
        sold = pool.weights * share_sold(each - values, each - worsts, discount)
        strike, top = float(sold @ values), float(sold @ each)
        design = Design(book.lots(pool.places, sold), False, strike, top, rules.large_pool)
        return design, float(pool.weights @ each)

    worst = float(pool.weights @ worsts)
    sd = pool.risk(table).sd(rules.years, with_noise=not rules.large_pool)
    top = worst + _TOP_Z_SCORE * sd if rules.noise_bound is None else float(pool.weights @ tops())
    strike, worth = own, top - np.array([own, worst])
    if rules.kind == "tranche":
        mean = worst if rules.large_pool else float(pool.weights @ expected)
        strike = book_strike(mean, worst, sd, top, discount)
        worth = normal_note([own, worst], sd, strike, top)
    design = Design(pool, rules.kind == "tranche", strike, top, rules.large_pool)
    return design.scaled(float(share_sold(worth[0], worth[1], discount))), top
