"""The interface of a capital requirement, which firms, contracts and markets all use."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from agents.accounts.book import Totals


@dataclass(slots=True)
class Capital:
    """What must be held on top of a best estimate."""

    margin: float
    """M, the risk margin."""
    solvency: float
    """S, the solvency capital."""

    def at(self, cover: float = 1.0) -> float:
        """Return the capital that gives this solvency `cover`. The law asks for 1."""
        return self.margin + cover * self.solvency


class Protection(NamedTuple):
    """What a note does for its issuer."""

    value: float
    gain: float
    """What it would gain in the regulator's stress."""
    room: float
    """How far the strike lies above the best estimate that is left after the note."""


class Requirement(ABC):
    """A rule for capital. Longevity charges add up over books and contracts; capital may not."""

    eta: float
    for_reinsurers: float
    """The factor on reinsurers' capital, where a change in η does not wholly reach them."""
    asset_factor: float
    """The factor by which downgrades have raised the charge for asset risk."""
    unrecognised: float = 0.0
    """The share of the matching adjustment that joins the risk margin, whatever η is."""

    @abstractmethod
    def longevity(self, lots: Totals) -> float:
        """L, the charge for these lots' longevity risk. A swap moves it to its seller."""

    @abstractmethod
    def note_relief(self, lots: Totals, note: Protection) -> float:
        """What a note on these lots takes off its issuer's L."""

    @abstractmethod
    def capital(
        self, book: float, longevity: float, lasting: float, exposure: float = 1.0
    ) -> Capital:
        """Return the capital for pensions worth `book`, whose assets have this credit `exposure`.

        `longevity` is the holder's L after swaps and notes, and `lasting` its L after swaps alone.
        """

    @abstractmethod
    def downgraded(self, asset_factor: float) -> "Requirement": ...

    def for_book(self, lots: Totals, ceded: float = 0.0) -> Capital:
        """Return the capital for these lots on their own, with the share `ceded` reinsured."""
        kept = (1 - ceded) * self.longevity(lots)
        capital = self.capital(lots.value, kept, kept)
        return Capital(capital.margin + self.unrecognised * lots.adjustment, capital.solvency)
