"""Plots of results. Each draws on a Matplotlib axis, or makes one, and returns it."""

from runs.plots.market import capacity, net_worth, price, volume

__all__ = ["capacity", "net_worth", "price", "volume"]
