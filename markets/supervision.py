"""The year-end review: defaults, dividends, new capital and run-off."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from agents import validation
from agents.accounts.holder import Holder, Status
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.firm import Firm


class Review(NamedTuple):
    breached: list[Holder]
    """Firms that were active and ended the year below their requirement."""
    defaulted: list[Any]

    @property
    def shortfalls(self) -> dict[Firm, float]:
        """The amount by which each defaulted firm's assets fell short of its best estimate."""
        return {firm: max(-firm.sheet.surplus, 0.0) for firm in self.defaulted}


def restate(industry: Industry) -> list[Holder]:
    """Set each firm to run-off or active by its net worth. Return those that entered run-off."""
    breached: list[Holder] = []
    for firm in _supervised(industry):
        sheet = firm.sheet
        short = sheet.net_worth < -sheet.rounding
        if short and firm.active:
            breached.append(firm)
        firm.status = Status.RUN_OFF if short else Status.ACTIVE
    return breached


def supervise(
    industry: Industry,
    scarcity_rent: float,
    usable_capital: float,
    named: Sequence[Firm] = (),
    recovery: float = 0.0,
    respond: Callable[[list[Holder]], list[Holder]] = lambda breached: [],
) -> Review:
    """Resolve defaults, and then let the surviving firms pay dividends and raise equity.

    A firm whose spendable capital is at least `usable_capital` would earn no scarcity rent on more,
    however short of capital its rivals are. The `named` firms are forced to default, as in
    `Industry.ruin`.

    `respond` is called between the defaults and the dividends, so that markets can react. It takes
    the firms in breach, and returns any further firms that have defaulted as a result.
    """
    active = [firm for firm in industry.firms if firm.active]
    industry.ruin(named, recovery)
    defaulted = [*named, *industry.resolve_defaults()]
    industry.attribute("defaults")
    breached = [firm for firm in defaulted if firm in active] + restate(industry)
    later = respond(breached)
    defaulted += later
    breached += [f for f in later + restate(industry) if f in active and f not in breached]

    dividends, calls = {}, {}
    for firm in _supervised(industry):
        firm.note_scarcity(scarcity_rent if firm.spendable < usable_capital else 0.0)
        dividends[firm] = validation.clamp(firm, "dividend", firm.dividend(), firm.net_worth)
        calls[firm] = validation.new_money(
            firm, "capital_call", firm.capital_call(firm.scarcity_rent)
        )
    for firm, dividend in dividends.items():
        firm.receive(Outside.SHAREHOLDERS, -dividend)
    industry.attribute("dividends")
    for firm, raised in calls.items():
        firm.receive(Outside.SHAREHOLDERS, raised)
    industry.attribute("capital_raised")
    restate(industry)  # New capital may have cured a breach.
    return Review(breached, defaulted)


def _supervised(industry: Industry) -> list[Firm]:
    return [firm for firm in industry.of(Firm) if firm.supervised]
