"""The scenario keys for the economy, the regulatory regime, mortality and the liabilities."""

from typing import Any, Literal, Self

from pydantic import model_validator

from abm.mortality.projection import Process
from abm.scenario.base import Key, Schedule, Section, key
from abm.scenario.needs import (
    ACTUARIAL,
    EQUITIES,
    OPENING_SPREAD,
    OPENING_YIELD,
    RISK_BASED,
    VALUATION,
    equal,
    need,
    on,
    restates,
)
from longevity_common.units import CALENDAR_YEAR, PER_UNIT, RATE
from markets.solvers.laws import Beta, Law, Pooled, TruncatedNormal, Uniform

_DEATH_RATES = need(
    lambda scenario: scenario.liabilities == "actuarial" or scenario.requirement == "risk_based",
    'set liabilities = "actuarial"',
)
_RESCALED = (
    "does not change the opening requirement, because a numeric eta rescales the whole regime"
)


def _margin_is_rescaled(scenario: Any) -> str:
    row = f"[[0, {scenario.regime.cost_of_capital:g}, {scenario.regime.taper:g}]]"
    advice = f'for a reform, set regime.schedule = {row} instead, or set eta = "auto"'
    return "" if scenario.eta == "auto" else f"{_RESCALED}: {advice}"


def _charge_is_rescaled(scenario: Any) -> str:
    return "" if scenario.eta == "auto" else f'{_RESCALED}: to change its level, set eta = "auto"'


def _opening_cover_stays(scenario: Any) -> str:
    return (
        "does not change the opening cover, because firms start with enough assets to allow for "
        "it. To apply the change to existing firms, use policy --reform, or a fork"
    )


class Economy(Section):
    """Yields, spreads, equity returns and inflation. All money is real, in the prices of year 0."""

    file: str = key("", fixed=OPENING_YIELD)
    """A file of yearly economic data, or shipped:NAME for a built-in one. Years after the end of
    the file are simulated."""
    yield_volatility: float = key(0.007, (0, 0.03), unit=RATE, before={2: 0.0}, needs=ACTUARIAL)
    """The standard deviation of the yearly shock to the real yield."""
    yield_reversion: float = key(0.1, (0, 1), needs=ACTUARIAL)
    """The share of the gap between the real yield and its long-run level (rate) that closes each
    year."""
    spread_volatility: float = key(
        0.3,
        (0, 1),
        source="About that of the sterling spread in 1986-2016",
        before={4: 0.0},
        needs=ACTUARIAL + on("insurers.spread"),
    )
    """The volatility of insurers' spread. At 0, credit crises do not widen the spread either."""
    usual_spread: float = key(
        0.014,
        (0, 0.1),
        unit=RATE,
        source="The mean sterling spread in 1986-2016",
        before={4: 0.0},
        fixed=OPENING_SPREAD,
        needs=ACTUARIAL + on("economy.file") + on("insurers.spread"),
    )
    """The level of credit_spread in economy.file at which insurers earn insurers.spread. At 0, the
    file's spreads are ignored."""
    past_crises: float = key(
        0.0,
        (0, 1),
        source="Setting",
        before={5: 1.0},
        needs=on("economy.file") + on("insurers.crisis_chance"),
    )
    """A multiplier on the probability of a credit crisis in the years for which economy.file gives
    equity returns."""
    equity_premium: float = key(0.035, (-0.1, 0.2), unit=RATE, needs=EQUITIES)
    """What equities earn above the real yield, on average."""
    equity_volatility: float = key(0.15, (0, 0.5), needs=EQUITIES)
    """The volatility of the yearly return on equities."""
    crisis_equity_fall: float = key(
        5.0, (0, 100), before={3: 0.0}, needs=EQUITIES + on("insurers.crisis_chance")
    )
    """The fall in the log of equity prices in a credit crisis, per unit of credit loss."""
    inflation: float = key(
        0.03, (-0.1, 0.3), unit=RATE, before={2: 0.0}, fixed=VALUATION, caution=restates()
    )
    """The mean yearly rate of inflation."""
    inflation_volatility: float = key(0.015, (0, 0.2), before={2: 0.0}, fixed=VALUATION)
    """The standard deviation of yearly inflation."""


class Regime(Section):
    """The risk-based capital requirement. The defaults follow Solvency UK in outline."""

    asset_charge: float = key(
        0.06, (0.001, 1), unit=PER_UNIT, needs=RISK_BASED, caution=_charge_is_rescaled
    )
    """A: the capital held against asset risk, per unit of annuity book."""
    stress: float = key(
        0.2, (0, 0.9), source="The standard stress", needs=RISK_BASED, caution=_charge_is_rescaled
    )
    """The longevity stress: a permanent fall in death rates by this share."""
    cost_of_capital: float = key(
        0.04,
        (0, 0.5),
        unit=RATE,
        source="SI 2023/1346",
        needs=RISK_BASED,
        caution=_margin_is_rescaled,
    )
    """The yearly cost-of-capital rate in the risk margin."""
    taper: float = key(
        0.9, (0, 1), source="SI 2023/1346", needs=RISK_BASED, caution=_margin_is_rescaled
    )
    """The tapering factor in the risk margin: each future year has this multiple of the previous
    year's weight."""
    matching: float = key(
        1.0,
        (0, 1),
        source="Solvency UK",
        needs=RISK_BASED + ACTUARIAL + on("insurers.spread"),
        caution=_opening_cover_stays,
    )
    """The share of the matching adjustment that the regulator recognises."""
    reach: float = key(0.0, (0, 1), source="Assumption: reinsurers are abroad", before={4: 1.0})
    """The share of a change in η, from its opening value, that applies to reinsurers."""
    schedule: Schedule = key([], replaces=("cost_of_capital", "taper"), needs=RISK_BASED)
    """[year, cost of capital, taper] rows that replace cost_of_capital and taper."""


class Valuations(Section):
    """The distribution of hidden valuations: schemes' true value over public best estimate."""

    for_all = Key(
        fixed="it describes valuations that have been drawn. To make them public, use "
        "shocks.disclosure"
    )

    law: Literal["uniform", "beta", "normal"] = key("uniform", source="Assumption")
    """The distribution of valuations."""
    low: float = key(0.95, (0.001, 1000))
    """The lowest valuation."""
    high: float = key(1.05, (0.001, 1000))
    """The highest valuation."""
    a: float = key(2.0, (0.1, 1000), needs=equal("valuations.law", "beta"))
    """The first shape parameter of the Beta distribution."""
    b: float = key(2.0, (0.1, 1000), needs=equal("valuations.law", "beta"))
    """The second shape parameter of the Beta distribution."""
    sd: float = key(0.03, (0.0001, 1000), needs=equal("valuations.law", "normal"))
    """The standard deviation of the normal distribution, before truncation."""
    pool: int = key(1, (1, 1000))
    """Each valuation is the mean of this many draws from the distribution."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low * 1.0001:
            raise ValueError(f"high ({self.high:g}) must be above low ({self.low:g})")
        return self

    def build(self, unit: float = 1.0, spread: float = 1.0) -> Law:
        """Return the distribution, divided by `unit` and stretched around 1 by `spread`."""
        low, high = (end / unit + (spread - 1) * (end / unit - 1) for end in (self.low, self.high))
        law: Law = Uniform(low, high)
        if self.law == "beta":
            law = Beta(low, high, self.a, self.b)
        elif self.law == "normal":
            law = TruncatedNormal(low, high, spread * self.sd / unit)
        return law if self.pool == 1 else Pooled(law, self.pool)


class Mortality(Section):
    """The mortality of members. These keys apply to actuarial liabilities."""

    for_all = Key(
        fixed="it sets the mortality on which the market opened. To move death rates, use "
        "shocks.mortality_fall"
    )

    file: str = key("", source="Fitted to HMD data")
    """A model file from `longevity fit`, or shipped:NAME for a built-in model. If it is empty, the
    default model is used."""
    history: str = key("auto", before={3: ""})
    """A file of observed death rates by year. With auto, a built-in model uses the built-in
    observed rates if they cover its country, and any other model uses none."""
    start_year: int = key(2025, (1800, 2200), unit=CALENDAR_YEAR, source="The Purple Book's year")
    """The calendar year of year 0."""
    process: Process = key(
        "trend",
        source="Calibrated; `random_walk` is Landriault et al.'s, and `arima` Chen et al.'s",
        before={3: "random_walk"},
        needs=_DEATH_RATES,
    )
    """The time series model of the period effect κ."""
    age_noise: bool = key(False, source="Setting; Landriault et al. have it on", needs=_DEATH_RATES)
    """Whether death rates also have independent noise at each age."""
    improvement: float = key(
        1.0, (0, 3), source="Setting", needs=_DEATH_RATES, caution=restates("shocks.mortality_fall")
    )
    """A multiplier on the fitted yearly improvement in mortality, after year 0."""
    volatility: float = key(1.0, (0, 10), source="Setting", needs=_DEATH_RATES)
    """A multiplier on the random shocks to the period effect κ."""


class Stylised(Section):
    """How schemes pay out. These keys apply to stylised liabilities."""

    for_all = Key(fixed=VALUATION, needs=equal("liabilities", "stylised"))

    run_off: float = key(0.08, (0.001, 0.9))
    """The share of a scheme's remaining liabilities that is paid each year."""
    noise_bound: float = key(0.1, gt=0, le=1000, source="Biffis and Blake")
    """The most by which a scheme's actual cost can differ from its valuation."""
    noise_sd: float = key(0.03**0.5, (0.0001, 1000), source="Biffis and Blake")
    """The standard deviation of that difference, before truncation."""
    common_shock: float = key(0.0, (0, 0.5), source="Setting")
    """The volatility of a yearly shock that scales all existing liabilities."""
