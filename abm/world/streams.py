"""Random numbers, in one stream for each purpose."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np


@dataclass(frozen=True)
class Streams:
    """A stream depends only on the seed, the run and its purpose.

    So two policies meet the same funds, deaths and returns, however differently agents act.
    """

    seed: int
    run: int

    def __call__(self, purpose: str) -> np.random.Generator:
        key = (self.run, crc32(purpose.encode()))
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
