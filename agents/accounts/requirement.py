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
    """The protection that a note gives its issuer."""

    value: float
    gain: float
    """What the note would gain in the regulator's longevity stress."""
    room: float
    """How far the strike lies above the best estimate net of the note's value."""


class Requirement(ABC):
    """A capital rule.

    Longevity charges are additive over books and contracts, but the capital need not be.
    """

    eta: float
    for_reinsurers: float
    """The factor on reinsurers' capital, when only part of a change in η applies to them."""
    asset_factor: float
    """The factor by which downgrades have raised the charge for asset risk."""
    unrecognised: float = 0.0
    """The share of the matching adjustment that the regulator does not recognise. It is added to
    the risk margin, and η does not scale it."""

    @abstractmethod
    def longevity(self, lots: Totals) -> float:
        """Return L, the longevity charge on these lots. A swap moves it to the swap's seller."""

    @abstractmethod
    def note_relief(self, lots: Totals, note: Protection) -> float:
        """Return how much a note on these lots lowers its issuer's longevity charge L."""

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
