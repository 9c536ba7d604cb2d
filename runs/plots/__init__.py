"""Plots of results. Each draws on a Matplotlib axis, or makes one, and returns it.

With several runs, a line is their median, and its bands hold 50% and 90% of them.
"""

from runs.plots.bearers import exposures
from runs.plots.buyouts import capacity, net_worth, price, price_parts, volume, yearly_capacity
from runs.plots.capital import capacity_parts, cover, own_funds
from runs.plots.competition import (
    added_fund,
    chance_sold,
    price_by_size,
    priced_out,
    quotes_by_size,
)
from runs.plots.credit import matching, spread
from runs.plots.demand import demand, funding, premium, real_yield
from runs.plots.experiments import frontier, outcome, sobol
from runs.plots.firms import solvency
from runs.plots.longevity import life_expectancy, revisions
from runs.plots.picture.drawing import market
from runs.plots.transfer import contract_forms, flows, loadings, risk_holders, transfers

__all__ = [
    "added_fund",
    "capacity",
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
