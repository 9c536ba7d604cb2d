"""The dividends and new equity with which a firm keeps its solvency cover in a target range."""

from dataclasses import dataclass, replace

from agents.accounts.balance_sheet import BalanceSheet


@dataclass(frozen=True)
class CapitalPolicy:
    """A firm's rules for paying dividends and raising equity.

    The firm aims for a cover (own funds over solvency capital) from `target` to `target + buffer`.
    With the default values, it pays no dividends and raises no equity.
    """

    target: float = 1.0
    buffer: float = 0.0
    payout: float = 0.0
    """The share of a year's rise in capital that is paid as a dividend. Only capital above the
    target range counts."""
    return_idle: bool = False
    """Whether `payout` applies to all capital above the range, and not only to the rise."""
    restore_pace: float = 0.0
    """The largest rise in cover that new equity may bring about in one year."""
    raise_above: float = 1.0
    """The scarcity rent at or above which the firm raises equity to grow."""
    raise_share: float = 0.0
    """The equity that the firm raises to grow, as a share of its assets above best estimate."""
    raise_when_full: bool = False
    """Whether a reinsurer also raises equity to grow after refusing swaps for lack of capital."""
    matched: float = 0.0
    """The share of own funds that moves in proportion to solvency capital when yields move."""

    def offsetting(self, change: float, pass_through: float) -> "CapitalPolicy":
        """Return the policy after a change in η has multiplied the required capital by `change`.

        The firm offsets part of the change by moving its target cover and buffer the other way. It
        offsets nothing if `pass_through` is 1, and aims at the same capital as before if it is 0.

        Equation (68) of docs/model.md.
        """
        factor = change ** (pass_through - 1)
        return replace(self, target=max(factor * self.target, 1.0), buffer=factor * self.buffer)

    def dividend(self, sheet: BalanceSheet, opening: BalanceSheet, scarcity_rent: float) -> float:
        """Return the dividend that the firm pays at the end of the year.

        `opening` is the balance sheet at the start of the year.

        Equations (53) and (54) of docs/model.md.
        """
        kept = max(opening.spendable(self.target), self.buffer * sheet.required_capital, 0)
        earns_a_rent = scarcity_rent >= self.raise_above and scarcity_rent > 0
        if self.return_idle and not earns_a_rent:
            kept = self.buffer * sheet.solvency
        return self.payout * max(sheet.spendable(self.target) - kept, 0)

    def matching_gain(self, before: BalanceSheet, after: BalanceSheet) -> float:
        """Return the gain in own funds when yields move the balance sheet from `before` to `after`.

        Own funds above the target range back no liabilities. They are held as cash and gain
        nothing.

        Equation (13) of docs/model.md.
        """
        if before.solvency <= 0:
            return 0.0
        cover = min(max(before.own_funds / before.solvency, 0), self.target + self.buffer)
        return self.matched * cover * (after.solvency - before.solvency)

    def capital_call(self, sheet: BalanceSheet, scarcity_rent: float) -> float:
        """Return the new equity that the firm raises at the end of the year.

        It is the larger of what restores cover towards the middle of the range, and what the firm
        raises to grow when the scarcity rent is high.

        Equations (55) and (56) of docs/model.md.
        """
        shortfall = -sheet.spendable(self.target + self.buffer / 2)
        to_restore = max(min(shortfall, self.restore_pace * sheet.solvency), 0)
        if scarcity_rent < self.raise_above:
            return to_restore
        return max(to_restore, self.raise_share * sheet.surplus)
