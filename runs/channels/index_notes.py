"""A note on the population's mortality against one on an insurer's own book, by its size."""

from dataclasses import replace

import numpy as np
import pandas as pd

from abm.model import LongevityMarket
from agents.accounts.book import Book
from longevity_common.arrays import Indices
from markets.securitization.designs import design_note

_SIZES, _BOOKS_OF_A_SIZE = 9, 15


def index_notes(model: LongevityMarket) -> pd.DataFrame:
    """For books of schemes picked at random in year 0: a row of medians for each count of them."""
    count, rng = model._world.liabilities.count, np.random.default_rng(0)
    rows = [
        _one_book(model, rng.permutation(count)[:schemes])
        for schemes in np.unique(np.geomspace(1, min(count, 2000), _SIZES).round().astype(int))
        for _ in range(_BOOKS_OF_A_SIZE)
    ]
    return pd.DataFrame(rows).groupby("schemes").median().reset_index()


def _one_book(model: LongevityMarket, schemes: Indices) -> dict[str, float]:
    """Each saving is a year's, per unit of book: the cost of the capital freed, less the spread."""
    scenario, basis, law = model.assumptions, model._industry.basis, model._world.liabilities.law
    rules, table = model._markets.securitization.rules, basis.schemes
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
            basis.rule.capital(totals.value, left, charge).at(scenario.insurers.target_cover)
            for left in (charge, charge + relief)
        )
        saved = (
            rules.cost_of_capital * (before - after) - scenario.investors.spread * design.principal
        )
        row[f"{name}_saving"] = saved / size
    return row
