"""The schemes of a run with actuarial liabilities, either simulated or read from a file."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from abm.scenario.firm_list import given
from abm.scenario.funds import MAX_MEMBERS, Funds
from longevity_common.arrays import Floats
from longevity_common.errors import InputError

MEAN_AGES = (35, 95)
# The largest added fund, as a multiple of `funds.largest_deal`. With a larger one, rounding errors
# in the ledger would exceed other parties' payments.
_MOST_DEALS = 10**9


class NewFunds(NamedTuple):
    """The funds that appear in a year. Their schemes are the last in the table."""

    assets: Floats
    risk_aversions: Floats
    readiness: Floats
    equity_shares: Floats
    hedge_ratios: Floats
    closed: Floats
    """These four fields are NaN, unless a list of schemes gives them."""
    members: Floats
    names: tuple[str, ...] = ()

    @classmethod
    def drawn(cls, assets: Floats, risk_aversions: Floats) -> "NewFunds":
        return cls(assets, risk_aversions, *np.full((5, len(assets)), np.nan))


@dataclass(frozen=True)
class SchemeProfiles:
    """Arrays with one entry per scheme. NaN marks a figure that the model will supply."""

    members: Floats
    mean_ages: Floats
    liabilities: Floats
    pensions: Floats
    """The yearly pensions of all members, in payment or not."""
    assets: Floats
    risk_aversions: Floats
    readiness: Floats
    equity_shares: Floats
    hedge_ratios: Floats
    closed: Floats
    names: tuple[str, ...] = ()

    @classmethod
    def draw(cls, funds: Funds, rng: np.random.Generator) -> Self:
        """Simulate the schemes.

        Sizes are evenly spaced lognormal quantiles, so every run has the same very large schemes.
        """
        scores = special.ndtri((np.arange(funds.count, 0, -1) - 0.5) / funds.count)
        members = np.maximum(np.rint(funds.median_members * np.exp(funds.size_spread * scores)), 2)
        ages = np.clip(rng.normal(funds.mean_age, funds.age_spread, funds.count), *MEAN_AGES)
        unset = np.full((7, funds.count), np.nan)
        return cls(members, ages, funds.liabilities * members / members.sum(), *unset)

    def with_added(self, funds: Funds) -> "SchemeProfiles":
        """Return these profiles, followed by those of the funds that the scenario adds."""
        if not funds.add:
            return self
        if taken := {fund.name for fund in funds.add} & {*self.names}:
            raise InputError(f"two funds are called {min(taken)}")
        sizes = np.where(np.isnan(self.liabilities), self.assets, self.liabilities)
        per_member, rows = sizes.sum() / self.members.sum(), []
        for fund in funds.add:
            funding = given(fund.funding, funds.funding)
            liabilities = fund.liabilities or given(fund.assets, 0) / (funding or 1)
            if max(liabilities, given(fund.assets, 0)) > _MOST_DEALS * funds.largest_deal:
                raise InputError(
                    f"the added fund {fund.name} is over {_MOST_DEALS:,} times the size of "
                    f"funds.largest_deal, {funds.largest_deal:g}: check the unit of its money"
                )
            row = {
                "members": fund.members or np.clip(round(liabilities / per_member), 2, MAX_MEMBERS),
                "mean_ages": given(fund.mean_age, funds.mean_age),
                "liabilities": liabilities,
                "pensions": None,
                "assets": given(fund.assets, funding * liabilities),
                "risk_aversions": given(fund.risk_aversion, funds.risk_aversion),
                "readiness": fund.ready,
                "equity_shares": fund.equity_share,
                "hedge_ratios": fund.hedge_ratio,
                "closed": fund.closed,
            }
            rows.append(row)
        columns: dict[str, Any] = {
            name: np.append(getattr(self, name), np.array([row[name] for row in rows], dtype=float))
            for name in rows[0]
        }
        return SchemeProfiles(**columns, names=self.names + tuple(fund.name for fund in funds.add))

    def pension_per_member(self, value_of_unit_pensions: Floats) -> Floats:
        from_liabilities = self.liabilities / value_of_unit_pensions
        return np.where(np.isnan(self.liabilities), self.pensions / self.members, from_liabilities)

    def complete(self, drawn: NewFunds) -> NewFunds:
        """Return the new funds, using the `drawn` figures wherever the profiles have none."""
        given = (self.assets, self.risk_aversions)
        assets, aversions = np.where(np.isnan(given), drawn[:2], given)
        plans = (self.readiness, self.equity_shares, self.hedge_ratios, self.closed)
        return NewFunds(assets, aversions, *plans, self.members, self.names)
