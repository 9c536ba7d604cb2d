"""What a person does with the model: run it, and keep and read the results."""

from typing import TYPE_CHECKING

from abm.lazy import loader

if TYPE_CHECKING:
    from runs.episodes import run
    from runs.reproduction.whole import reproduce
    from runs.results import Results

__all__ = ["Results", "reproduce", "run"]
__getattr__ = loader(
    __name__, {"Results": "results", "reproduce": "reproduction.whole", "run": "episodes"}
)
