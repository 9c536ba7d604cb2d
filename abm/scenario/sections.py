"""The keys of a scenario's sections, with their ranges. The defaults are the `uk` preset."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from abm.mortality.projection import Process
from abm.scenario.base import MAX_FIRMS, MAX_FUNDS, MAX_MONEY, Section, key
from abm.scenario.firms import NamedInsurer, NamedInvestor, NamedReinsurer
from abm.scenario.schedules import Schedule, check_schedule
from markets.solvers.laws import Beta, Law, Pooled, TruncatedNormal, Uniform

_LISTED = "Firms by name, in place of the count and capital above"


class Economy(Section):
    """Yields, equities and prices. All money is real, in the prices of year 0."""

    file: str = key("", "A path for the economy, or shipped:uk; later years are drawn")
    yield_volatility: float = key(
        0.007, "The real yield's yearly standard deviation", ge=0, le=0.03
    )
    yield_reversion: float = key(0.1, "The share of its gap to rate that closes a year", ge=0, le=1)
    equity_premium: float = key(0.035, "What equities earn above the yield", ge=-0.1, le=0.2)
    equity_volatility: float = key(0.15, "Of their yearly return", ge=0, le=0.5)
    inflation: float = key(0.03, "The mean yearly rise in prices", ge=-0.1, le=0.3)
    inflation_volatility: float = key(0.015, "Its standard deviation", ge=0, le=0.2)


class Regime(Section):
    """The terms of the risk-based requirement. The defaults are Solvency UK's, in outline."""

    asset_charge: float = key(0.06, "A: capital for asset risk, per unit of book", ge=0.001, le=1)
    stress: float = key(0.2, "The lasting fall in death rates that capital meets", ge=0, le=0.9)
    cost_of_capital: float = key(0.04, "The risk margin's yearly rate", ge=0, le=0.5)
    taper: float = key(0.9, "The risk margin's weight on each later year", ge=0, le=1)
    schedule: Schedule = key(
        [], "[year, cost of capital, taper] rows that take over from those two", max_length=200
    )

    @field_validator("schedule", mode="before")
    @classmethod
    def _in_order(cls, schedule: Any) -> Any:
        ranges = {"cost of capital": (0, 0.5), "taper": (0, 1)}
        return check_schedule(schedule, ranges, "[[5, 0.04, 0.9]]")


class Valuations(Section):
    """The prior law of a scheme's hidden valuation."""

    law: Literal["uniform", "beta", "normal"] = key("uniform", "The shape of the law")
    low: float = key(0.95, "The lowest valuation", ge=0.001, le=1000)
    high: float = key(1.05, "The highest valuation", ge=0.001, le=1000)
    a: float = key(2.0, "The Beta law's first shape", ge=0.1, le=1000)
    b: float = key(2.0, "The Beta law's second shape", ge=0.1, le=1000)
    sd: float = key(0.03, "The normal law's spread before it is cut", ge=0.0001, le=1000)
    pool: int = key(1, "Each valuation is the mean of this many draws", ge=1, le=1000)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low * 1.0001:
            raise ValueError(f"high ({self.high:g}) must be above low ({self.low:g})")
        return self

    def build(self, unit: float = 1.0, spread: float = 1.0) -> Law:
        """The law, measured in `unit`s and stretched about 1 by `spread`."""
        low, high = (end / unit + (spread - 1) * (end / unit - 1) for end in (self.low, self.high))
        law: Law = Uniform(low, high)
        if self.law == "beta":
            law = Beta(low, high, self.a, self.b)
        elif self.law == "normal":
            law = TruncatedNormal(low, high, spread * self.sd / unit)
        return law if self.pool == 1 else Pooled(law, self.pool)


class Mortality(Section):
    """How members die, where liabilities are actuarial."""

    file: str = key("", "A model from `longevity fit`, or shipped:NAME; empty for the UK's")
    start_year: int = key(2025, "The calendar year of year 0", ge=1800, le=2200)
    process: Process = key("random_walk", "The law of the period effect κ")
    age_noise: bool = key(False, "Add independent noise at each age")
    improvement: float = key(1.0, "Scales the fitted yearly improvement", ge=0, le=3)
    volatility: float = key(1.0, "Scales the shocks to κ", ge=0, le=10)


class Stylised(Section):
    """How schemes pay, where liabilities are stylised."""

    run_off: float = key(0.08, "The share of a scheme that is paid each year", ge=0.001, le=0.9)
    noise_bound: float = key(0.1, "The most that a cost strays from its valuation", gt=0, le=1000)
    noise_sd: float = key(0.03**0.5, "That noise's spread before it is cut", ge=0.0001, le=1000)
    common_shock: float = key(0.0, "The yearly volatility of all old liabilities", ge=0, le=0.5)


class Funds(Section):
    """The pension funds."""

    file: str = key("", "A list of schemes, in place of the drawn sizes, ages and assets")
    file_scale: float = key(
        1.0, "Multiplies that list's money: 0.001 if it is in £m", gt=0, le=1e12
    )
    count: int = key(4840, "How many there are; if stylised, how many a year", ge=1, le=MAX_FUNDS)
    liabilities: float = key(1045.0, "Their total best estimate", ge=1e-6, le=MAX_MONEY)
    median_members: int = key(150, "The members of the median fund", ge=1, le=1_000_000)
    size_spread: float = key(2.2, "The standard deviation of log members", ge=0, le=3)
    mean_age: float = key(66.0, "The mean age of a typical fund's members", ge=40, le=90)
    age_spread: float = key(5.0, "Its standard deviation across funds", ge=0, le=15)
    pension_age: int = key(65, "Pensions are paid yearly in arrears from this age", ge=40, le=80)
    funding: float = key(1.02, "Median assets per unit of best estimate", ge=0, le=10)
    funding_spread: float = key(0.11, "The standard deviation of log funding", ge=0, le=1)
    asset_volatility: float = key(
        0.03, "Of assets a year, beside equities and yields", ge=0, le=0.5
    )
    equity_share: float = key(0.15, "The share of their assets in equities", ge=0, le=1)
    hedge_ratio: float = key(0.85, "The share that moves with liabilities as yields do", ge=0, le=1)
    schedule: Schedule = key(
        [], "[year, equity share, hedge ratio] rows that take over from those two", max_length=200
    )
    repair_share: float = key(
        0.125, "The share of a deficit that a sponsor pays a year", ge=0, le=1
    )
    repair_target: float = key(1.0, "The funding from which a deficit is measured", ge=0, le=2)
    closed: float = key(0.74, "The share that start closed to accrual, and may sell", ge=0, le=1)
    closure_chance: float = key(0.066, "The chance that an open one closes in a year", ge=0, le=1)
    risk_aversion: float = key(60.0, "The median of g, aversion × best estimate", ge=0.001, le=1e5)
    aversion_spread: float = key(0.3, "The standard deviation of log g", ge=0, le=2)
    running_costs: float = key(0.03, "What a buyout saves, per unit of best estimate", ge=0, le=1)
    top_up: float = key(0.03, "What a sponsor will add, per unit of best estimate", ge=0, le=10)
    ready: float = key(0.04, "The chance that a fund is ready to sell in a year", ge=0, le=1)
    funded_readiness: float = key(
        3.5, "Multiplies that chance for a fund that can afford a buyout", ge=0, le=100
    )
    buy_ins: bool = key(True, "A ready fund that cannot afford a buyout insures a part")
    buy_in_funding: float = key(
        0.6, "φ: the funding that a buy-in leaves to the rest", ge=0, le=0.99
    )
    largest_deal: float = key(5.0, "A larger fund sells one part a year", ge=1e-6, le=MAX_MONEY)
    hedge_from: float = key(
        1.0, "From this size, a ready fund that stays seeks a swap", ge=0, le=MAX_MONEY
    )
    always_sell: bool = key(False, "Ready funds accept any price")

    @field_validator("schedule", mode="before")
    @classmethod
    def _in_order(cls, schedule: Any) -> Any:
        ranges = {"equity share": (0, 1), "hedge ratio": (0, 1)}
        return check_schedule(schedule, ranges, "[[0, 0.6, 0.3], [18, 0.15, 0.85]]")


class Insurers(Section):
    """The buyers of schemes."""

    informed: int = key(4, "How many learn valuations at auction", ge=0, le=MAX_FIRMS)
    informed_capital: float = key(8.5, "Their total opening net worth", ge=0, le=MAX_MONEY)
    informed_book: float = key(140.0, "Their annuities in force at the start", ge=0, le=MAX_MONEY)
    uninformed: int = key(7, "How many do not", ge=0, le=MAX_FIRMS)
    uninformed_capital: float = key(11.5, "Their total opening net worth", ge=0, le=MAX_MONEY)
    uninformed_book: float = key(190.0, "Their annuities in force at the start", ge=0, le=MAX_MONEY)
    reinsured: float = key(0.8, "The share of those annuities that swaps cover", ge=0, le=1)
    fringe: bool = key(False, "The uninformed are instead a fringe that charges η, unsupervised")
    concentration: float = key(1.0, "Within a kind, size falls as rank to this power", ge=0, le=5)
    asset_volatility: float = key(0.007, "Of assets against liabilities, a year", ge=0, le=0.5)
    spread: float = key(0.006, "What their assets earn above the rate", ge=0, le=0.05)
    crisis_chance: float = key(0.02, "The chance of a credit crisis in a year", ge=0, le=1)
    crisis_loss: float = key(0.043, "Its mean loss, per unit of book", ge=0, le=0.2)
    risk_aversion: float = key(80.0, "g, when they choose a swap", ge=0.001, le=1e5)
    target_cover: float = key(1.4, "T: the cover below which they spend nothing", ge=1, le=5)
    buffer: float = key(0.4, "The width of their range of cover, above T", ge=0, le=10)
    return_idle: bool = key(True, "Payout applies to all capital above that range, old or new")
    restore_pace: float = key(0.15, "The most cover that new equity restores a year", ge=0, le=10)
    matched: float = key(0.67, "The share of own funds that moves with yields", ge=0, le=1)
    raise_above: float = key(0.02, "The scarcity rent from which capital is raised", ge=0, le=1)
    raise_share: float = key(0.15, "The share of own funds then raised in a year", ge=0, le=1)
    firms: list[NamedInsurer] = key([], _LISTED, max_length=MAX_FIRMS)

    @model_validator(mode="after")
    def _somebody_buys(self) -> Self:
        if self.fringe and not all(firm.informed for firm in self.firms):
            raise ValueError("the fringe takes the place of uninformed firms, so list none")
        if not (self.informed or self.uninformed or self.fringe or self.firms):
            raise ValueError("there must be an informed or uninformed insurer, or the fringe")
        return self


class Reinsurers(Section):
    """The sellers of swaps. They share insurers' asset volatility and capital policy."""

    count: int = key(3, "How many there are", ge=0, le=MAX_FIRMS)
    capital: float = key(10.0, "Their total opening net worth", ge=0, le=MAX_MONEY)
    risk_aversion: float = key(40.0, "g, when they hedge with investors", ge=0.001, le=1e5)
    share_low: float = key(0.5, "ε: the share of hedgers that are low types", ge=0.001, le=0.999)
    longevity_share: float = key(0.6, "The share of a flat η − 1 that a swap frees", ge=0, le=1)
    diversification: float = key(
        0.5, "The share of their longevity charge that they need not hold", ge=0, le=1
    )
    raise_when_full: bool = key(True, "They also raise capital after turning swaps away")
    firms: list[NamedReinsurer] = key([], _LISTED, max_length=MAX_FIRMS)


class Investors(Section):
    """The capital market."""

    count: int = key(3, "How many there are", ge=0, le=MAX_FIRMS)
    capital: float = key(6.0, "Their total opening capital", ge=0, le=MAX_MONEY)
    unlimited: bool = key(False, "Their backers put up whatever they need")
    spread: float = key(0.02, "The yearly spread that they ask on a note's principal", ge=0, le=1)
    risk_aversion: float = key(80.0, "g, when they sell swaps", ge=0, le=1e5)
    ambiguity: float = key(
        0.005, "Their mean doubt about life expectancy, as a share", ge=0, le=0.49
    )
    firms: list[NamedInvestor] = key([], _LISTED, max_length=MAX_FIRMS)


class Notes(Section):
    """The notes that insurers issue."""

    term: int = key(10, "Years until a note settles; 0 to run to the end", ge=0, le=200)
    large_pool: bool = key(False, "Strike at the worst-case valuation, as for an endless pool")


class Shocks(Section):
    """Each strikes once, in its year, if its size is not 0."""

    mortality_fall: float = key(0.0, "Death rates fall by this share for good", ge=-1, le=0.9)
    mortality_fall_year: int = key(5, "The year in which they do", ge=0)
    pandemic: float = key(0.0, "Death rates are higher by this share for one year", ge=0, le=20)
    pandemic_year: int = key(5, "That year", ge=0)
    asset_crash: float = key(0.0, "Funds and firms lose this share of their assets", ge=0, le=1)
    asset_crash_year: int = key(5, "The year in which they do", ge=0)
    yield_change: float = key(0.0, "The real yield rises by this for good", ge=-0.05, le=0.05)
    yield_change_year: int = key(5, "The year in which it does", ge=0)
    equity_crash: float = key(0.0, "Equities lose this share of their value", ge=0, le=1)
    equity_crash_year: int = key(5, "The year in which they do", ge=0)
    withdrawal: float = key(0.0, "Investors hold back this share of their capital", ge=0, le=1)
    withdrawal_year: int = key(5, "The year from which they do", ge=0)
    disclosure: float = key(
        0.0, "This share of hidden valuations becomes public; below 0 they widen", ge=-2, le=0.99
    )
    disclosure_year: int = key(5, "The year from which it does", ge=0)

    def size(self, shock: str, year: int) -> float:
        return getattr(self, shock) if getattr(self, f"{shock}_year") == year else 0.0


SHOCKS = tuple(name for name in Shocks.model_fields if not name.endswith("_year"))
