"""Random numbers, in one stream for each purpose."""

from collections.abc import Iterator
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from longevity_common.arrays import Floats


@dataclass(frozen=True)
class Streams:
    """A stream depends only on the seed, the run and its purpose.

    So two policies meet the same funds, deaths and returns, however differently agents act.
    """

    seed: int
    run: int
    added_funds: tuple[str, ...] = ()
    """The names of the funds in `funds.add`. Their schemes come last in every array."""

    def __call__(self, purpose: str) -> np.random.Generator:
        key = (self.run, crc32(purpose.encode()))
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def by_scheme(self, purpose: str) -> "SchemeStream":
        return SchemeStream(self(purpose), [self(f"{purpose} of {n}") for n in self.added_funds])


@dataclass(frozen=True)
class SchemeStream:
    """Random draws for every scheme.

    Each added fund has its own generator, so that adding it does not change the others' draws.
    """

    usual: np.random.Generator
    added: list[np.random.Generator]

    def parts(self, count: int) -> Iterator[tuple[slice, np.random.Generator]]:
        """Split `count` schemes into slices, and yield each slice with its generator."""
        first = count - len(self.added)
        yield slice(0, first), self.usual
        yield from ((slice(at, at + 1), rng) for at, rng in enumerate(self.added, first))

    def draw(self, method: str, count: int, *shape: int) -> Floats:
        """Return a row of draws for each of `count` schemes, from a `method` such as "random"."""
        rows = [getattr(rng, method)((at.stop - at.start, *shape)) for at, rng in self.parts(count)]
        return np.concatenate(rows) if self.added else rows[0]
