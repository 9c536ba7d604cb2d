"""Matching and contracts: how the agents meet, and the solvers that set the terms."""

from typing import TYPE_CHECKING

from longevity_common.lazy import loader

if TYPE_CHECKING:
    from markets.auction.market import BuyoutMarket
    from markets.market import Market

__all__ = ["BuyoutMarket", "Market"]
__getattr__ = loader(__name__, {"BuyoutMarket": "auction.market", "Market": "market"})
