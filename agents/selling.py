"""The price that a pension fund would pay for a buyout, and the share that it offers for sale."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from agents.accounts.balance_sheet import ROUNDING
from agents.accounts.fund_sheets import FundBalanceSheets

Figure: TypeAlias = Any
"""A number for one fund, or an array with a number for each of many funds."""

# The smallest and largest buy-in, as shares of a fund's liabilities. A smaller one is not worth
# arranging. The upper limit reflects that about half of a scheme belongs to members who have yet to
# retire.
_LEAST_BUY_IN, _MOST_BUY_IN = 0.2, 0.5
_USUAL_MEMBERS, _MOST_COST_FACTOR = 8000, 10


@dataclass(frozen=True)
class SellingPolicy:
    """Selling parameters that all funds share. Costs and top-ups are per unit of best estimate."""

    running_costs: float
    cost_scale: float
    run_on: float
    """R, the most that a sponsor counts on of its fund's return above gilts, as a share. It is 0 in
    a year when sponsors count on none."""
    equity_premium: float
    spread: float
    """The expected return above gilts on funds' other assets. `equity_premium` is that on
    equities."""
    top_up: float
    largest_deal: float
    always_sell: bool
    buy_in_funding: float | None
    """φ, the funding level of the uninsured liabilities after a buy-in. None turns buy-ins off."""

    def parts(self, liabilities: Figure) -> Figure:
        """Return the smallest number of equal parts in which these liabilities can be sold."""
        return np.maximum(np.ceil(liabilities / self.largest_deal * (1 - ROUNDING)), 1)


class Seller:
    """The default rules for selling a scheme, for one fund or for many at once.

    `scheme` is an index, or an array of indices, into the arrays of `FundBalanceSheets`.
    """

    def __init__(self, sheets: FundBalanceSheets, scheme: Figure, risk_aversion: Figure) -> None:
        self.sheets, self.scheme, self.risk_aversion = sheets, scheme, risk_aversion

    @property
    def policy(self) -> SellingPolicy:
        return self.sheets.policy

    @property
    def assets(self) -> Figure:
        """Its assets, at market value."""
        return self.sheets.ledger.balances[self.sheets.accounts[self.scheme]]

    @property
    def retained(self) -> Figure:
        """The share of its scheme that the fund has not sold."""
        return self.sheets.retained[self.scheme]

    @property
    def liabilities(self) -> Figure:
        """The pensions that the fund has not sold, at public best estimate."""
        return self.retained * self.sheets.industry.basis.schemes.value[self.scheme]

    @property
    def hedged(self) -> Figure:
        """The share of its liabilities that it has swapped."""
        return _ratio(self.sheets.swaps(self.scheme)[1], self.liabilities)

    @property
    def available_assets(self) -> Figure:
        """Its assets, and what a buyer would pay for its swaps."""
        return self.assets + self.sheets.swap_proceeds(self.scheme)

    @property
    def risk_premium(self) -> Figure:
        """What the fund would pay, per unit, to shed its unhedged trend and idiosyncratic risk."""
        table, at = self.sheets.industry.basis.schemes, self.scheme
        variance = table.trend_life[at] ** 2 + table.noise_life[at]
        return (
            self.risk_aversion / 2 * _ratio(variance, table.value[at] ** 2) * (1 - self.hedged) ** 2
        )

    @property
    def risk_cost(self) -> Figure:
        """Its `risk_premium` on all its liabilities, in money."""
        return self.risk_premium * self.liabilities

    @property
    def running_costs(self) -> Figure:
        """The costs that a buyout would save, per unit. They are higher in a small scheme."""
        size = np.nan_to_num(self.sheets.members[self.scheme] / _USUAL_MEMBERS, nan=1.0)
        return self.policy.running_costs * np.minimum(
            size**-self.policy.cost_scale, _MOST_COST_FACTOR
        )

    @property
    def run_on_value(self) -> Figure:
        """What its sponsor expects to gain, per unit, by keeping assets that earn more than gilts.

        It is 0 for a fund in deficit, which cannot afford last year's price and may seek a buy-in.

        Equation (23) of docs/model.md.
        """
        policy, sheets, at = self.policy, self.sheets, self.scheme
        if not policy.run_on:
            return 0.0
        table, equities = sheets.industry.basis.schemes, self._call_decision("equity_share")
        excess = np.maximum(equities * policy.equity_premium + (1 - equities) * policy.spread, 0)
        duration = _ratio(table.timed_value[at], table.value_at_rate[at])
        gain = _ratio(table.value_at_rate[at], table.value[at]) * -np.expm1(-duration * excess)
        has_surplus = Seller.affordable_price(self) >= sheets.last_price
        return has_surplus * sheets.appetites[at] * policy.run_on * gain

    def equity_share(self) -> Figure:
        """Return the share of its assets that it holds in equities this year."""
        return self.sheets.equity_shares[self.scheme]

    def willing_price(self) -> Figure:
        """Return what a buyout is worth to the fund, per unit of best estimate.

        A fund cannot earn the insurers' spread, so its pensions cost it more than their best
        estimate.

        Equation (21) of docs/model.md.
        """
        table, at = self.sheets.industry.basis.schemes, self.scheme
        savings = (
            self.running_costs + self.hedged * self.sheets.swap_credits[at] - self.run_on_value
        )
        return _ratio(table.value_at_rate[at], table.value[at]) + self.risk_premium + savings

    def affordable_price(self) -> Figure:
        """Return what its assets, its swaps and its sponsor can pay, per unit of best estimate.

        Equation (22) of docs/model.md.
        """
        return _ratio(self.available_assets, self.liabilities) + self.policy.top_up

    def buy_in(self, price: float) -> Figure:
        """Return the liabilities that the fund would insure at about this `price`, or 0 for none.

        A fund that cannot afford a buyout insures as much as leaves its other liabilities at the
        funding level φ (`buy_in_funding`).

        Equation (24) of docs/model.md.
        """
        floor, liabilities = self.policy.buy_in_funding, self.liabilities
        if floor is None:
            return 0.0 * liabilities
        part = (self.available_assets - floor * liabilities) / (price - floor)
        wanted = (self._call_decision("affordable_price") < price) & (
            part >= _LEAST_BUY_IN * liabilities
        )
        most = np.minimum(_MOST_BUY_IN * liabilities, self.policy.largest_deal)
        return wanted * np.minimum(np.maximum(part, 0), most)

    def usual_offer(self, worth: Figure) -> tuple[Figure, Figure, Figure, Figure]:
        """Return the default offer: whether it is a buy-in, and its share, size and price limit.

        `worth` is the fund's willing price.
        """
        liabilities, policy = self.liabilities, self.policy
        insured = np.minimum(self._call_decision("buy_in", self.sheets.last_price), liabilities)
        is_buy_in = insured > 0
        size = np.where(is_buy_in, insured, liabilities / policy.parts(liabilities))
        can_pay = np.where(
            is_buy_in, _ratio(self.assets, size), self._call_decision("affordable_price")
        )
        limit = np.minimum(worth, can_pay)
        if policy.always_sell:
            limit = np.where(is_buy_in, limit, np.inf)
        return is_buy_in, self.retained * _ratio(size, liabilities), size, limit

    def _call_decision(self, decision: str, *arguments: float) -> Figure:
        """Call the method named `decision`. `PensionFund` overrides this to validate the result."""
        return getattr(self, decision)(*arguments)


def _ratio(part: Figure, whole: Figure) -> Figure:
    """Divide, with no error where a scheme has died out or been sold."""
    return part / (whole + (whole == 0))
