"""What a fund brings to the auction."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from agents.fund import PensionFund


class Offer(NamedTuple):
    """Liabilities put up for auction."""

    fund: "PensionFund"
    share: float
    """The share of the whole scheme that is offered."""
    size: float
    """The liabilities offered, at public best estimate."""
    limit: float
    """The highest price that the fund accepts, per unit of size."""


class BuyIn(Offer):
    """A part that the fund insures out of its own assets. The fund goes on."""

    __slots__ = ()
