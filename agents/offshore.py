"""The reinsurer that η does not reach."""

from agents.accounts.ledger import Outside
from agents.firm import Firm


class OffshoreReinsurer(Firm):
    """Takes assets and longevity together. Its shareholders put up the capital for each deal."""

    kind = "offshore"

    def draw_down(self) -> None:
        self.receive(Outside.SHAREHOLDERS, max(-self.spendable, 0))
