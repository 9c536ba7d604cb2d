"""Capital-market investors: the last holders of longevity risk."""

import math
from collections.abc import Mapping
from typing import Any

import mesa

from agents.firm import Firm
from agents.ledger import Ledger, Outside


class Investor(Firm):
    """Buys notes and sells swaps, out of its own capital.

    Decisions to override: `appetite`, `required_spread`, `choose_form`.
    """

    kind = "investor"

    def __init__(
        self,
        model: mesa.Model,
        ledger: Ledger,
        *,
        spread: float,
        ambiguity: float,
        unlimited: bool,
        **firm: Any,
    ) -> None:
        super().__init__(model, ledger, **firm)
        self.spread = spread
        self.ambiguity = ambiguity
        self.unlimited = unlimited
        self.withdrawn = 0.0
        """The share of its own funds that it keeps out of the market."""

    def appetite(self) -> float:
        """The capital that the investor would lock up now."""
        if self.unlimited:
            return math.inf if self.withdrawn < 1 else 0.0
        held_back = self.withdrawn * (self.assets - self.best_estimate)
        return max(min(self.net_worth - held_back, self.assets), 0) if self.active else 0.0

    def required_spread(self) -> float:
        """The yearly return on a note's principal that it asks on top of the expected loss."""
        return self.spread

    def choose_form(self, gains: Mapping[str, float]) -> str | None:
        """Whether to sell a static or a dynamic swap, given its worst-case gain from each."""
        return max(gains, key=lambda kind: gains[kind], default=None)

    def draw_down(self) -> None:
        """An unlimited investor's backers put up whatever it lacks."""
        if self.unlimited:
            self.ledger.pay(Outside.SHAREHOLDERS, self.account, max(-self.net_worth, 0))
