"""Shares of schemes that are hedged together, and the figures that a swap on them needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.accounts.book import Lots
from agents.accounts.schemes import SchemeTable
from agents.fund import PensionFund
from agents.insurer import Insurer
from longevity_common.arrays import Floats, Indices
from markets.market import TradedLiabilities

# A block waits while the luck of its own deaths could move its value by more than this share,
# which is about 200 lives. A swap on a handful can cost many times their best estimate.
_MOST_NOISE = 0.03
# Annuities that die just as expected have no such luck, and never quite reach 0.
_DEAD = 1e-15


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
        return self.size < _DEAD or self.noise > (_MOST_NOISE * self.size) ** 2


class Visit(NamedTuple):
    """A hedger with its block, and what a reinsurer can know of each scheme in that."""

    hedger: Insurer | PensionFund
    block: Block
    lots: Lots | None = None
    """The block's lots in an insurer's book."""
    mean: float = 1.0
    narrowing: float = 1.0
    """The spread of a scheme's valuation, as a share of the prior's."""
    renewal: bool = False
    """Whether the hedger has shown its type before, and so knows no more than a reinsurer."""


def measure(
    traded: TradedLiabilities, table: SchemeTable, parts: Sequence[tuple[Indices, Floats]]
) -> list[Block]:
    """Return a block for each pair of schemes and shares. Many cost little more than one."""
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
