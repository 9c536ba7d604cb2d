"""The year-end review: defaults, dividends, new capital and run-off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from agents.balance_sheet import ROUNDING
from agents.firm import Firm, Status
from agents.insurer import Insurer
from agents.ledger import Outside
from markets.swaps_in_force import SwapsInForce


@dataclass
class Review:
    breached: list[Firm] = field(default_factory=list)
    """Firms that were active and ended the year below their requirement."""
    defaulted: list[Firm] = field(default_factory=list)
    members_loss: float = 0.0
    headroom: float = math.inf
    """How much more credit loss, per unit of book, would have made an insurer default."""


def restate(firms: Sequence[Firm]) -> list[Firm]:
    """Put firms into run-off or out of it by their net worth. Returns those that went in."""
    breached = []
    for firm in _standing(firms):
        short = _below(firm, firm.requirement)
        if short and firm.active:
            breached.append(firm)
        firm.status = Status.RUN_OFF if short else Status.ACTIVE
    return breached


def supervise(
    firms: Sequence[Firm], swaps: SwapsInForce, scarcity_rent: float, usable_capital: float
) -> Review:
    """Review every supervised firm that has not yet defaulted.

    A firm with more than `usable_capital` would earn no rent on more, however scarce its rivals'.
    """
    review, standing = Review(), _standing(firms)
    # An insurer's default brings on no other, so the insurers can come last.
    _remove_failed(standing, [f for f in standing if not isinstance(f, Insurer)], swaps, review)
    insurers = [firm for firm in standing if isinstance(firm, Insurer)]
    review.headroom = min(map(_headroom, insurers), default=math.inf)
    _remove_failed(standing, insurers, swaps, review)
    review.breached += restate(standing)
    for firm in standing:
        firm.note_scarcity(scarcity_rent if firm.spendable < usable_capital else 0.0)
        dividend, raised = firm.dividend(), firm.capital_call(firm.scarcity_rent)
        firm.ledger.pay(firm.account, Outside.SHAREHOLDERS, dividend - raised)
        firm.changes |= {"dividends": 0.0 - dividend, "capital_raised": raised}
    restate([firm for firm in standing if not firm.active])  # New capital may have cured it.
    return review


def _remove_failed(
    standing: list[Firm], candidates: Sequence[Firm], swaps: SwapsInForce, review: Review
) -> None:
    """One default can bring on another, so look again after each, from the investors down."""
    left = list(reversed(candidates))
    while failed := next((firm for firm in left if _below(firm, firm.best_estimate)), None):
        left.remove(failed)
        standing.remove(failed)
        if failed.active:
            review.breached.append(failed)
        review.defaulted.append(failed)
        review.members_loss += _resolve(failed, swaps)
        for firm in standing:
            firm.attribute("hedges")


def _headroom(insurer: Insurer) -> float:
    """How much more credit loss, per unit of book, would have made this insurer default."""
    if insurer.credit_exposure <= 0:
        return -math.inf if _below(insurer, insurer.best_estimate) else math.inf
    surplus = insurer.assets - insurer.best_estimate + _rounding(insurer)
    return (surplus - insurer.gain_from_cover) / insurer.credit_exposure


def _standing(firms: Sequence[Firm]) -> list[Firm]:
    return [firm for firm in firms if firm.supervised and firm.status is not Status.DEFAULTED]


def _below(firm: Firm, level: float) -> bool:
    return firm.assets < level and firm.assets < level - _rounding(firm)


def _rounding(firm: Firm) -> float:
    return ROUNDING * (abs(firm.assets) + abs(firm.required_capital))


def _resolve(firm: Firm, swaps: SwapsInForce) -> float:
    """Hand the firm's assets, book and notes to the guarantor. Returns the members' loss.

    Members bear an insurer's shortfall as a cut in their pensions, booked here as one payment.
    """
    shortfall = firm.best_estimate - firm.assets
    loss = shortfall if isinstance(firm, Insurer) else 0.0
    firm.ledger.pay(Outside.MEMBERS, Outside.GUARANTOR, loss)
    firm.fail()
    swaps.close_out(firm, shortfall)
    return loss
