"""Capital-market investors, who buy longevity risk from insurers and reinsurers."""

import math
from collections.abc import Mapping

from agents import validation
from agents.firm import Firm
from longevity_common.errors import InputError


class Investor(Firm):
    """A capital-market investor, which buys notes and sells swaps out of its own capital.

    Subclass it to override `appetite`, `required_spread` or `choose_form`.
    """

    kind, sector = "investor", "investors"
    spread: float
    ambiguity: float
    withdrawn = 0.0
    """The share of its own funds that it keeps out of the market."""

    def appetite(self) -> float:
        """Return the capital that the investor is willing to commit to new notes and swaps now."""
        if self.unlimited:
            return math.inf if self.withdrawn < 1 else 0.0
        held_back = self.withdrawn * self.sheet.surplus
        return max(min(self.net_worth - held_back, self.assets), 0) if self.active else 0.0

    def required_spread(self) -> float:
        """Return the yearly spread that it asks on a note's principal, above the expected loss."""
        return self.spread

    def choose_form(self, gains: Mapping[str, float]) -> str | None:
        """Return the form of swap to sell: "static", "dynamic", or None for no swap.

        `gains` maps each form that is available to the investor's worst-case gain from it.
        """
        return max(gains, key=lambda kind: gains[kind], default=None)

    def validated_appetite(self) -> float:
        available = min(self.net_worth, self.assets) if self.active else 0.0
        return validation.budget(
            self, "appetite", self.appetite(), math.inf if self.unlimited else available
        )

    def validated_spread(self) -> float:
        return validation.clamp(self, "required_spread", self.required_spread(), math.inf)

    def validated_form(self, gains: Mapping[str, float]) -> str | None:
        form = self.choose_form(gains)
        if form not in (None, "static", "dynamic"):
            raise InputError(f"choose_form of {self.name} must be static, dynamic or None")
        if form and form not in gains:
            validation.warn(self, "choose_form")
        return form if form in gains else None
