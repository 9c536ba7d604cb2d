"""How a firm keeps its cover in range: when it pays its shareholders, and when it asks for more."""

from dataclasses import dataclass

from agents.balance_sheet import BalanceSheet


@dataclass(frozen=True)
class CapitalPolicy:
    """The range of cover runs from `target` to `target + buffer`. The defaults do nothing."""

    target: float = 1.0
    buffer: float = 0.0
    payout: float = 0.0
    """The share of a year's rise in spendable capital that is paid out."""
    return_share: float = 0.0
    """The share of all else above the range that is paid out."""
    restore_pace: float = 0.0
    """The most cover that new equity restores in a year."""
    raise_above: float = 1.0
    """The scarcity rent from which the firm raises capital to grow."""
    raise_share: float = 0.0
    """How much it then raises, as a share of its assets above best estimate."""

    def dividend(self, sheet: BalanceSheet, opening: float, scarcity_rent: float) -> float:
        """`opening` is the spendable capital with which the year began."""
        spendable = sheet.spendable(self.target)
        rise = spendable - max(opening, self.buffer * sheet.required_capital, 0)
        from_rise = self.payout * max(rise, 0)
        if scarcity_rent >= self.raise_above and scarcity_rent > 0:
            return from_rise  # Capital that earns a rent is not idle.
        idle = spendable - from_rise - self.buffer * sheet.solvency
        return from_rise + self.return_share * max(idle, 0)

    def capital_call(self, sheet: BalanceSheet, scarcity_rent: float) -> float:
        """The more of what restores cover to the middle of the range, and what the rent invites."""
        shortfall = -sheet.spendable(self.target + self.buffer / 2)
        to_restore = max(min(shortfall, self.restore_pace * sheet.solvency), 0)
        if scarcity_rent < self.raise_above:
            return to_restore
        return max(to_restore, self.raise_share * (sheet.assets - sheet.best_estimate))
