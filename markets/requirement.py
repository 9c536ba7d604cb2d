"""The rules for the capital that firms must hold."""

from dataclasses import dataclass, replace
from typing import Self

from agents.accounts.book import Totals
from agents.accounts.requirement import Capital, Protection, Requirement
from markets.solvers.requirement import solvency_capital


@dataclass(frozen=True)
class Flat(Requirement):
    """Biffis and Blake's rule: no risk margin, and η − 1 of capital on each unit.

    Equation (14) of docs/model.md.
    """

    eta: float
    longevity_share: float
    """The share of that capital which a swap frees."""
    asset_factor: float = 1.0
    for_reinsurers: float = 1.0

    def downgraded(self, asset_factor: float) -> Self:
        return replace(self, asset_factor=asset_factor)

    def longevity(self, lots: Totals) -> float:
        return self.longevity_share * lots.value

    def note_relief(self, lots: Totals, note: Protection) -> float:
        """Return the fall in L, given that the lots now need min(η · net value, strike) in assets.

        The net value is the value of the lots less that of the note.

        Equation (44) of docs/model.md.
        """
        charged = min(lots.value - note.value, note.room / (self.eta - 1))
        return lots.value - max(charged, 0)

    def capital(
        self, book: float, longevity: float, lasting: float, exposure: float = 1.0
    ) -> Capital:
        for_assets = self.asset_factor * (1 - self.longevity_share) * book
        return Capital(0.0, (self.eta - 1) * (for_assets + longevity))


@dataclass(frozen=True)
class RiskBased(Requirement):
    """A simplified Solvency II, in which a contract's capital relief is its gain in the stress."""

    eta: float
    asset_charge: float
    margin_per_charge: float
    """M / L, the risk margin per unit of longevity charge, as for standard business."""
    scale: float = 1.0
    """The factor by which η scales the regime's own M and S."""
    asset_factor: float = 1.0
    for_reinsurers: float = 1.0
    unrecognised: float = 0.0

    def downgraded(self, asset_factor: float) -> Self:
        return replace(self, asset_factor=asset_factor)

    def longevity(self, lots: Totals) -> float:
        return lots.stress

    def note_relief(self, lots: Totals, note: Protection) -> float:
        return note.gain

    def capital(
        self, book: float, longevity: float, lasting: float, exposure: float = 1.0
    ) -> Capital:
        """Return the risk margin M and the solvency capital S, both scaled for η.

        M is proportional to the `lasting` longevity charge.

        Equations (15) and (17) of docs/model.md.
        """
        for_assets = self.asset_factor * self.asset_charge * exposure * book
        solvency = solvency_capital(for_assets, longevity if longevity > 0 else 0.0)
        margin = self.margin_per_charge * lasting if lasting > 0 else 0.0
        return Capital(self.scale * margin, self.scale * solvency)
