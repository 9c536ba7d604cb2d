"""Setting the capital requirement η, from a schedule or from a rule that responds to the market."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from math import fsum, isnan, nan
from numbers import Real

import numpy as np

from abm.scenario import Scenario
from abm.scenario.base import ETA_RANGE, follow
from abm.scenario.forking import InForce
from abm.world.liabilities import Liabilities
from abm.world.regime import StandardBusiness
from agents.accounts.basis import Basis
from agents.accounts.industry import Industry
from agents.accounts.requirement import Requirement
from agents.insurer import Insurer
from longevity_common.errors import InputError, check
from markets.requirement import Flat, RiskBased

# Firms are set up before year 0, so a schedule that starts in year 0 acts as a reform, just as a
# later one does.
_OPENING = -1


@dataclass(frozen=True)
class MarketState:
    """The information that an `eta_rule` receives at the start of a year."""

    year: int
    """The year that is opening, counted from 0."""
    eta: float
    """The requirement now in force."""
    scheduled_eta: float
    """What the scenario would set for this year."""
    solvency_ratio: float
    """Insurers' assets above best estimate, divided by the capital that `scheduled_eta` would
    require. It is NaN if no capital is required."""
    last_year: Mapping[str, float]
    """The last row of the table of years; empty in year 0."""
    opening_ratio: float = 1.5
    """The `solvency_ratio` with which the run opened."""
    last_factor: float = 1.0
    """Last year's η − 1, divided by the η − 1 that the scenario would have set."""


EtaRule = Callable[[MarketState], float]


@dataclass(frozen=True)
class Countercyclical:
    """An `eta_rule` that lowers η when insurers are short of capital, and raises it otherwise.

    The rule responds to insurers' solvency ratio under the η in force. A cut in η takes effect at
    once. After a cut, η rises each year by half of the gap to the level that the rule indicates.

    Examples:
        >>> Countercyclical(1.5)(MarketState(0, 1.2, 1.2, solvency_ratio=1.0, last_year={}))
        1.15
    """

    neutral_ratio: float | None = None
    """The solvency ratio at which η equals its scheduled value. By default, it is the ratio at the
    start of the run."""
    strength: float = 0.5
    """The relative change in η − 1 for each unit of solvency ratio above the neutral ratio."""
    limit: float = 0.25
    """The largest relative difference allowed between η − 1 and its scheduled value."""

    def __call__(self, state: MarketState) -> float:
        """Return the η for the year that opens in this `state`."""
        neutral = state.opening_ratio if self.neutral_ratio is None else self.neutral_ratio
        # Measure solvency against the η in force, because firms hold capital for that. Measured
        # against the scheduled η, the capital released by a cut would be paid out, and would then
        # look like a shortage that calls for another cut.
        gap = np.nan_to_num(state.solvency_ratio / state.last_factor - neutral)
        change = float(np.clip(self.strength * gap, -self.limit, self.limit))
        if state.last_factor < 1:
            change = min(change, (change + state.last_factor - 1) / 2)
        return max(1 + (state.scheduled_eta - 1) * (1 + change), ETA_RANGE[0])


class Regulator:
    """Sets each year's requirement, and the factor by which η scales a risk-based one.

    Equation (17) of docs/model.md.
    """

    def __init__(
        self, in_force: InForce, eta_rule: EtaRule | None, liabilities: Liabilities
    ) -> None:
        """`liabilities` supplies the current discount rate and spread."""
        if eta_rule is not None and not callable(eta_rule):
            raise InputError(f"eta_rule must be a function of the market's state, not {eta_rule!r}")
        self._in_force, self._liabilities = in_force, liabilities
        self._eta_rule = deepcopy(eta_rule)  # The rule's state must not leak into the next run.
        self._opening_ratio, self._last_factor = nan, 1.0
        self._standard, self._opening_size = None, 0.0
        if in_force.scenario.requirement == "risk_based":
            self._standard = StandardBusiness(in_force.scenario)
        self._reference_capital = 0.0
        """The unscaled regime's η − 1 for standard business, at the time when η was first a number.

        The value is then frozen, so that a later, tougher regime still raises the requirement. It
        is 0 while η is "auto".
        """

    @property
    def _scenario(self) -> Scenario:
        return self._in_force.scenario

    @property
    def has_a_rule(self) -> bool:
        return self._eta_rule is not None

    def opening(self) -> Requirement:
        """Return the requirement under which firms are set up."""
        return self._requirement_at(self._scenario.eta, _OPENING)

    def scheduled(self, basis: Basis) -> Requirement:
        """Return the requirement that the scenario sets for the year of `basis`."""
        return self._requirement_at(follow(self._scenario, basis.year)[0], basis.year)

    def change_in(self, rule: Requirement) -> float:
        """Return z, the factor by which η has scaled this requirement since the run began."""
        return _size(rule) / self._opening_size

    def unscaled_eta(self, year: int) -> float:
        """Return the numeric η that is equivalent to "auto", which leaves the regime unscaled."""
        return (
            1 + (self._reference_capital or self._regime(year).eta - 1) if self._standard else nan
        )

    def chosen(self, industry: Industry, eta: float, last_year: Mapping[str, float]) -> Requirement:
        """Return the requirement that the user's `eta_rule` sets, or else the scheduled one.

        The industry must already be valued on the scheduled requirement. `eta` is the η that was in
        force before that.
        """
        year, scheduled = industry.basis.year, industry.basis.rule
        if self._eta_rule is None:
            return scheduled
        sheets = [firm.sheet for firm in industry.of(Insurer) if firm.supervised]
        needed = fsum(sheet.required_capital for sheet in sheets)
        ratio = fsum(sheet.surplus for sheet in sheets) / needed if needed > 0 else nan
        if isnan(self._opening_ratio):
            self._opening_ratio = ratio
        memory = dict(last_year), self._opening_ratio, self._last_factor
        chosen = self._eta_rule(MarketState(year, eta, scheduled.eta, ratio, *memory))
        name = f"the η that eta_rule gave for year {year}"
        if not isinstance(chosen, Real):
            raise InputError(f"{name} must be a number, not {chosen!r}")
        check(name, float(chosen), at_least=ETA_RANGE[0], at_most=ETA_RANGE[1])
        self._last_factor = (float(chosen) - 1) / (scheduled.eta - 1)
        if isinstance(scheduled, RiskBased):
            scale = scheduled.scale * self._last_factor
            return self._with_reinsurer_reach(replace(scheduled, eta=float(chosen), scale=scale))
        return self._requirement_at(float(chosen), year)

    def repriced(self, rule: Requirement, year: int) -> Requirement:
        """Return the same rule, with the risk margin that goes with today's discount rate."""
        if not isinstance(rule, RiskBased):
            return rule
        return replace(rule, margin_per_charge=self._regime(year).margin_per_charge)

    def _requirement_at(self, eta: float | str, year: int) -> Requirement:
        if not self._standard:
            return self._with_reinsurer_reach(
                Flat(float(eta), self._scenario.reinsurers.longevity_share)
            )
        rule = self._regime(year)
        self._reference_capital = 0.0 if eta == "auto" else self._reference_capital or rule.eta - 1
        if not isinstance(eta, str):
            rule = replace(rule, eta=eta, scale=(eta - 1) / self._reference_capital)
        return self._with_reinsurer_reach(rule)

    def _with_reinsurer_reach(self, rule: Flat | RiskBased) -> Requirement:
        """Return the rule, applying only `regime.reach` of the change in η to reinsurers."""
        reach, self._opening_size = self._scenario.regime.reach, self._opening_size or _size(rule)
        return replace(rule, for_reinsurers=reach + (1 - reach) * self._opening_size / _size(rule))

    def _regime(self, year: int) -> RiskBased:
        """Return the risk-based requirement of that year, before η scales it."""
        assert self._standard
        regime, now = self._scenario.regime, self._liabilities
        standard = self._standard.needs(regime, year, now.rate, now.spread)
        charge = standard.longevity_charge
        margin_per_charge = standard.risk_margin / charge if charge > 0 else 0.0
        return RiskBased(
            standard.eta, regime.asset_charge, margin_per_charge, unrecognised=1 - regime.matching
        )


def _size(rule: Requirement) -> float:
    return rule.scale if isinstance(rule, RiskBased) else rule.eta - 1
