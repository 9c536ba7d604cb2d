"""The year-end review: defaults, dividends, new capital and run-off."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from agents.firm import Firm, Status
from agents.insurer import Insurer
from agents.ledger import Outside

# Net worth is a difference of large sums, so a firm that spent all of it may miss 0 by this share.
_ROUNDING = 1e-12


@dataclass
class Review:
    breached: list[Firm] = field(default_factory=list)
    """Firms that were active and ended the year below their requirement."""
    defaulted: list[Firm] = field(default_factory=list)
    members_loss: float = 0.0


def supervise(firms: Sequence[Firm], scarcity_rent: float) -> Review:
    """Review every supervised firm that has not yet defaulted."""
    review = Review()
    for firm in firms:
        if not firm.supervised or firm.status is Status.DEFAULTED:
            continue
        rounding = _ROUNDING * abs(firm.assets)
        if firm.active and firm.net_worth < -rounding:
            review.breached.append(firm)
        if firm.assets < firm.best_estimate - rounding:
            review.defaulted.append(firm)
            review.members_loss += _resolve(firm)
            continue
        dividend, raised = firm.dividend(), firm.capital_call(scarcity_rent)
        firm.ledger.pay(firm.account, Outside.SHAREHOLDERS, dividend)
        firm.ledger.pay(Outside.SHAREHOLDERS, firm.account, raised)
        firm.changes |= {"dividends": -dividend, "capital_raised": raised}
        firm.status = Status.ACTIVE if firm.net_worth >= -rounding else Status.RUN_OFF
    return review


def _resolve(firm: Firm) -> float:
    """Hand the firm's assets, book and notes to the guarantor. Returns the members' loss.

    Members bear an insurer's shortfall as a cut in their pensions, booked here as one payment.
    """
    loss = firm.best_estimate - firm.assets if isinstance(firm, Insurer) else 0.0
    firm.ledger.pay(Outside.MEMBERS, Outside.GUARANTOR, loss)
    firm.fail()
    return loss
