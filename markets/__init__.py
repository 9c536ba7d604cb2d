"""The markets in which agents trade, their contracts, and the solvers that set the terms."""

from typing import TYPE_CHECKING

from longevity_common.lazy import lazy_names

if TYPE_CHECKING:
    from markets.auction.market import BuyoutMarket
    from markets.market import Market

__all__, __getattr__ = lazy_names(
    __name__, {".auction.market": "BuyoutMarket", ".market": "Market"}
)
