"""Capital-market investors: the last holders of longevity risk."""

import math
from collections.abc import Mapping
from typing import Any

from agents import lawful
from agents.accounts.ledger import Outside
from agents.firm import Firm
from longevity_common.errors import InputError


class Investor(Firm):
    """Buys notes and sells swaps, out of its own capital.

    Decisions to override: `appetite`, `required_spread`, `choose_form`.
    """

    kind = "investor"

    def __init__(
        self, *arguments: Any, spread: float, ambiguity: float, unlimited: bool, **firm: Any
    ) -> None:
        super().__init__(*arguments, **firm)
        self.spread = spread
        self.ambiguity = ambiguity
        self.unlimited = unlimited
        self.withdrawn = 0.0
        """The share of its own funds that it keeps out of the market."""

    def appetite(self) -> float:
        """The capital that the investor would lock up now."""
        if self.unlimited:
            return math.inf if self.withdrawn < 1 else 0.0
        held_back = self.withdrawn * self.sheet.surplus
        return max(min(self.net_worth - held_back, self.assets), 0) if self.active else 0.0

    def required_spread(self) -> float:
        """The yearly return on a note's principal that it asks on top of the expected loss."""
        return self.spread

    def choose_form(self, gains: Mapping[str, float]) -> str | None:
        """Whether to sell a static or a dynamic swap, given its worst-case gain from each."""
        return max(gains, key=lambda kind: gains[kind], default=None)

    def lawful_appetite(self) -> float:
        means = min(self.net_worth, self.assets) if self.active else 0.0
        return lawful.budget(
            self, "appetite", self.appetite(), math.inf if self.unlimited else means
        )

    def lawful_spread(self) -> float:
        return lawful.held(self, "required_spread", self.required_spread(), math.inf)

    def lawful_form(self, gains: Mapping[str, float]) -> str | None:
        form = self.choose_form(gains)
        if form not in (None, "static", "dynamic"):
            raise InputError(f"choose_form of {self.name} must be static, dynamic or None")
        if form and form not in gains:
            lawful.warn(self, "choose_form")
        return form if form in gains else None

    def draw_down(self) -> None:
        """An unlimited investor's backers put up whatever it lacks."""
        if self.unlimited:
            self.receive(Outside.SHAREHOLDERS, max(-self.net_worth, 0))
