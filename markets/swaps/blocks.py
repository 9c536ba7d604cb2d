"""Blocks: shares of schemes that are hedged together, with the figures needed to price a swap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.accounts.book import Lots
from agents.accounts.schemes import SchemeTable
from agents.fund import PensionFund
from agents.insurer import Insurer
from longevity_common.arrays import Floats, Indices
from markets.market import TradedLiabilities

# A block is not hedged yet if the standard deviation from its own random deaths is above this share
# of its value, which corresponds to about 200 lives. A swap on a handful of lives can cost many
# times their best estimate.
_MOST_NOISE = 0.03
# A block below this size counts as empty. Annuities whose deaths are exactly as expected have no
# random noise, and their value never quite reaches 0.
_EMPTY_SIZE = 1e-15


class Block(NamedTuple):
    schemes: Indices
    shares: Floats
    payments: Floats
    """The pensions that are publicly expected, by year from year 0."""
    size: float
    """Its value at public best estimate."""
    true_size: float
    """Its value at the hidden valuations."""
    stress: float
    trend: float
    """The standard deviation of its value from trend risk."""
    noise: float
    """The variance of its value from the schemes' own deaths."""
    lumpiness: float
    """The root of the sum of its schemes' squared values. For one scheme, that is its size."""

    @property
    def is_tiny(self) -> bool:
        return self.size < _EMPTY_SIZE or self.noise > (_MOST_NOISE * self.size) ** 2


class Visit(NamedTuple):
    """A hedger's request for a swap on a block, with what a reinsurer knows of its schemes."""

    hedger: Insurer | PensionFund
    block: Block
    lots: Lots | None = None
    """The block's lots in an insurer's book."""
    mean: float = 1.0
    """The mean valuation that a reinsurer expects of a scheme in the block."""
    narrowing: float = 1.0
    """The dispersion of a scheme's valuation, as a share of the dispersion of the prior."""
    renewal: bool = False
    """Whether the hedger has revealed its type before, and so has no private information."""


def measure(
    traded: TradedLiabilities, table: SchemeTable, parts: Sequence[tuple[Indices, Floats]]
) -> list[Block]:
    """Return a block for each pair of schemes and shares. One call for many pairs is faster."""
    if not parts:
        return []
    schemes = np.concatenate([schemes for schemes, _ in parts])
    shares, first = np.zeros((len(parts), len(schemes))), 0
    for row, (_, own) in enumerate(parts):
        shares[row, first : first + len(own)] = own
        first += len(own)
    squares = shares * shares
    values = table.value[schemes]
    figures = [
        shares.dot(values),
        shares.dot(values * traded.hidden[schemes]),
        shares.dot(table.stress[schemes]),
        shares.dot(table.trend_life[schemes]),
        squares.dot(table.noise_life[schemes]),
        np.sqrt(squares.dot(values * values)),
    ]
    rows = zip(
        parts, traded.expected_payments(schemes, shares), np.array(figures).T.tolist(), strict=True
    )
    return [Block(*part, payments, *sums) for part, payments, sums in rows]
