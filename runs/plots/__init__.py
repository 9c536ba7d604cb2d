"""Plots of results. Each draws on a Matplotlib axis, or makes one, and returns it.

With several runs, a line is their median, and its bands hold 50% and 90% of them.
"""

from runs.plots.capital import capacity_growth, capacity_parts, cover, matching, own_funds, spread
from runs.plots.competition import (
    added_fund,
    chance_sold,
    price_by_size,
    priced_out,
    quotes_by_size,
)
from runs.plots.experiments import frontier, outcome, sobol
from runs.plots.firms import solvency
from runs.plots.picture.drawing import market
from runs.plots.transfer import exposures, flows, risk_holders
from runs.plots.yearly import (
    capacity,
    contract_forms,
    demand,
    funding,
    life_expectancy,
    loadings,
    net_worth,
    premium,
    price,
    price_parts,
    real_yield,
    revisions,
    transfers,
    volume,
    yearly_capacity,
)

__all__ = [
    "added_fund",
    "capacity",
    "capacity_growth",
    "capacity_parts",
    "chance_sold",
    "contract_forms",
    "cover",
    "demand",
    "exposures",
    "flows",
    "frontier",
    "funding",
    "life_expectancy",
    "loadings",
    "market",
    "matching",
    "net_worth",
    "outcome",
    "own_funds",
    "premium",
    "price",
    "price_by_size",
    "price_parts",
    "priced_out",
    "quotes_by_size",
    "real_yield",
    "revisions",
    "risk_holders",
    "sobol",
    "solvency",
    "spread",
    "transfers",
    "volume",
    "yearly_capacity",
]
