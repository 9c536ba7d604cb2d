"""The schemes of an actuarial episode: drawn, or listed in a user's file."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from abm.scenario.sections import Funds
from longevity_common.arrays import Floats

MEAN_AGES = (35, 95)


class NewFunds(NamedTuple):
    """The funds that appear in a year. Their schemes are the last in the table."""

    assets: Floats
    risk_aversions: Floats
    readiness: Floats
    equity_shares: Floats
    hedge_ratios: Floats
    closed: Floats
    """The last four fields are NaN, unless a list of schemes gives them."""
    names: tuple[str, ...] = ()

    @classmethod
    def drawn(cls, assets: Floats, risk_aversions: Floats) -> "NewFunds":
        return cls(assets, risk_aversions, *np.full((4, len(assets)), np.nan))


@dataclass(frozen=True)
class SchemeProfiles:
    """One entry a scheme. NaN stands where a figure is left to the model."""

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
        """Sizes are evenly spaced lognormal quantiles, so every run has the same giants."""
        scores = special.ndtri((np.arange(funds.count, 0, -1) - 0.5) / funds.count)
        members = np.maximum(np.rint(funds.median_members * np.exp(funds.size_spread * scores)), 2)
        ages = np.clip(rng.normal(funds.mean_age, funds.age_spread, funds.count), *MEAN_AGES)
        unset = np.full((7, funds.count), np.nan)
        return cls(members, ages, funds.liabilities * members / members.sum(), *unset)

    def pension_per_member(self, value_of_unit_pensions: Floats) -> Floats:
        from_liabilities = self.liabilities / value_of_unit_pensions
        return np.where(np.isnan(self.liabilities), self.pensions / self.members, from_liabilities)

    def complete(self, drawn: NewFunds) -> NewFunds:
        """Return the funds as the profiles give them, with drawn figures where they give none."""
        given = (self.assets, self.risk_aversions)
        assets, aversions = np.where(np.isnan(given), drawn[:2], given)
        plans = (self.readiness, self.equity_shares, self.hedge_ratios, self.closed)
        return NewFunds(assets, aversions, *plans, self.names)
