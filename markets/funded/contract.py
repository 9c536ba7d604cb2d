"""A treaty of funded reinsurance."""

from agents.accounts.balance_sheet import Position
from agents.accounts.basis import Basis
from agents.accounts.book import Lots
from agents.accounts.holder import Holder
from agents.accounts.ledger import Ledger
from markets.swaps.contracts import Swap


class FundedTreaty(Swap):
    """The taker pays the ceded pensions, for a single premium that it keeps as collateral.

    Each side holds a flat capital charge on those pensions, which η does not scale. If the taker
    fails, the insurer takes back the pensions and what is left of the collateral.
    """

    kind = "funded"
    ceded: Lots

    def __init__(
        self, insurer: Holder, taker: Holder, ceded: Lots, charges: tuple[float, float]
    ) -> None:
        super().__init__(insurer, taker, ceded)
        self.charges = charges
        """The insurer's charge and the taker's, as they stood when the deals were made."""

    @property
    def _key(self) -> tuple[object, ...]:
        return *super()._key, self.charges

    def positions(self, basis: Basis) -> tuple[Position, Position]:
        lots = self.ceded.totals(basis.schemes)
        value, shed, (own, takers) = lots.value, basis.rule.longevity(lots), self.charges
        return (
            Position(
                value,
                longevity=-shed,
                lasting=-shed,
                exposure=-lots.public,
                stress_gain=lots.stress,
                assets_ceded=value,
                charge=own * value,
            ),
            Position(
                -value,
                exposure=lots.public,
                stress_gain=-lots.stress,
                assets_ceded=-value,
                charge=takers * value,
            ),
        )

    def settle(self, basis: Basis, ledger: Ledger) -> None:
        ledger.pay(self.taker.account, self.hedger.account, self.ceded.paid(basis.schemes))
