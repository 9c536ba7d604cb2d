"""A note on the population's mortality against one on an insurer's own book, by its size."""

from dataclasses import replace

import numpy as np
import pandas as pd

from agents.accounts.book import Book
from longevity_common.arrays import Indices
from markets.market import MarketContext
from markets.securitization.designs import NoteRules, design_note

_SIZES, _BOOKS_OF_A_SIZE = 9, 15


def index_notes(context: MarketContext) -> pd.DataFrame:
    """Return a row of medians for each size of book, over books picked at random in year 0."""
    if context.scenario.liabilities == "stylised":
        return pd.DataFrame(columns=["schemes", "size"])
    count, rng = context.schemes.count, np.random.default_rng(0)
    rows = [
        _one_book(context, rng.permutation(count)[:schemes])
        for schemes in np.unique(np.geomspace(1, min(count, 2000), _SIZES).round().astype(int))
        for _ in range(_BOOKS_OF_A_SIZE)
    ]
    return pd.DataFrame(rows).groupby("schemes").median().reset_index()


def _one_book(context: MarketContext, schemes: Indices) -> dict[str, float]:
    """Return each note's yearly saving per unit: the cost of the capital freed, less the spread."""
    scenario, basis, law = context.scenario, context.fund_sheets.industry.basis, context.schemes.law
    rules, table = NoteRules.of(context), basis.schemes
    whole = np.ones(len(schemes))
    blind = Book().add(table, schemes, whole, 1.0, law.variance)
    # An informed insurer has bought those below the mean, and investors fear that they are at it.
    picked = Book().add(table, schemes, whole, float(law.partial_mean(1.0) / law.cdf(1.0)), 0.0)
    size, risk = blind.totals(table).public, blind.risk(table)
    row = {"schemes": len(schemes), "size": size}
    row["risk_removed"] = 1 - np.sqrt(risk.noise_life) / (risk.sd() or 1.0)
    issues = {"index": (blind, law.low), "uninformed": (blind, law.low), "informed": (picked, 1.0)}
    for name, (pool, threshold) in issues.items():
        own = replace(rules, kind="index" if name == "index" else "tranche")
        design, _ = design_note(own, table, law, pool, threshold, rules.signal_discount(0.0))
        totals, relief = pool.totals(table), design.position(basis, rules.years).longevity
        charge = basis.rule.longevity(totals)
        before, after = (
            basis.rule.capital(totals.value, left, charge).at(context.target_cover)
            for left in (charge, charge + relief)
        )
        saved = (
            rules.capital_cost.yearly * (before - after)
            - scenario.investors.spread * design.principal
        )
        row[f"{name}_saving"] = saved / size
    return row
