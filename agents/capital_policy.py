"""How a firm keeps its cover in range: when it pays its shareholders, and when it asks for more."""

from dataclasses import dataclass, replace

from agents.accounts.balance_sheet import BalanceSheet


@dataclass(frozen=True)
class CapitalPolicy:
    """The range of cover runs from `target` to `target + buffer`. The defaults do nothing."""

    target: float = 1.0
    buffer: float = 0.0
    payout: float = 0.0
    """The share of a year's rise in capital that is paid out, as far as it lies above the range."""
    return_idle: bool = False
    """Whether `payout` applies to all capital above the range, and not only to the rise."""
    restore_pace: float = 0.0
    """The most cover that new equity restores in a year."""
    raise_above: float = 1.0
    """The scarcity rent from which the firm raises capital to grow."""
    raise_share: float = 0.0
    """How much it then raises, as a share of its assets above best estimate."""
    raise_when_full: bool = False
    """Whether it also raises that much after turning swaps away for want of capital."""
    matched: float = 0.0
    """The share of its own funds that moves with its solvency capital when yields move."""

    def offsetting(self, change: float, pass_through: float) -> "CapitalPolicy":
        """Return the policy of a firm whose requirement η has multiplied by `change`.

        Equation (68) of docs/model.md.
        """
        factor = change ** (pass_through - 1)
        return replace(self, target=max(factor * self.target, 1.0), buffer=factor * self.buffer)

    def dividend(self, sheet: BalanceSheet, opening: BalanceSheet, scarcity_rent: float) -> float:
        """What the firm pays its shareholders at the end of the year.

        `opening` is the sheet with which the year began.

        Equations (53) and (54) of docs/model.md.
        """
        kept = max(opening.spendable(self.target), self.buffer * sheet.required_capital, 0)
        earns_a_rent = scarcity_rent >= self.raise_above and scarcity_rent > 0
        if self.return_idle and not earns_a_rent:
            kept = self.buffer * sheet.solvency
        return self.payout * max(sheet.spendable(self.target) - kept, 0)

    def matching_gain(self, before: BalanceSheet, after: BalanceSheet) -> float:
        """What its own funds gain when a move in yields turns one balance sheet into the other.

        Own funds above the range back nothing, so they are held as cash.

        Equation (13) of docs/model.md.
        """
        if before.solvency <= 0:
            return 0.0
        cover = min(max(before.own_funds / before.solvency, 0), self.target + self.buffer)
        return self.matched * cover * (after.solvency - before.solvency)

    def capital_call(self, sheet: BalanceSheet, scarcity_rent: float) -> float:
        """The new equity that the firm raises at the end of the year.

        It is the larger of what restores cover towards the middle of the range, and what the firm
        raises to grow when the scarcity rent is high.

        Equations (55) and (56) of docs/model.md.
        """
        shortfall = -sheet.spendable(self.target + self.buffer / 2)
        to_restore = max(min(shortfall, self.restore_pace * sheet.solvency), 0)
        if scarcity_rent < self.raise_above:
            return to_restore
        return max(to_restore, self.raise_share * sheet.surplus)
