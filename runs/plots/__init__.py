"""Plots of results. Each draws on a Matplotlib axis, or makes one, and returns it."""

from runs.plots.market import capacity, net_worth, price, volume
from runs.plots.transfer import contract_forms, loadings, risk_holders, transfers

__all__ = [
    "capacity",
    "contract_forms",
    "loadings",
    "net_worth",
    "price",
    "risk_holders",
    "transfers",
    "volume",
]
