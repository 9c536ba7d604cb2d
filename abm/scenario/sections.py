"""The keys of a scenario's sections, with their ranges. The defaults are the `uk` preset."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from abm.mortality.projection import Process
from abm.scenario.base import MAX_CRISIS_LOSS, MAX_FIRMS, MAX_FUNDS, Section, key
from abm.scenario.firms import AddedFund, NamedInsurer, NamedInvestor, NamedReinsurer
from abm.scenario.schedules import Schedule, check_schedule, follow
from longevity_common.errors import MAX_MONEY
from markets.solvers.laws import Beta, Law, Pooled, TruncatedNormal, Uniform

_LISTED = "Firms listed by name, which replace the count and capital above"


class Economy(Section):
    """Yields, spreads, equity returns and inflation. All money is real, in the prices of year 0."""

    file: str = key(
        "", "A file of yearly economic data, or shipped:NAME; later years are simulated"
    )
    yield_volatility: float = key(
        0.007, "The standard deviation of the yearly shock to the real yield", ge=0, le=0.03
    )
    yield_reversion: float = key(
        0.1, "The share of the gap between the yield and rate that closes each year", ge=0, le=1
    )
    spread_volatility: float = key(
        0.3, "The volatility of insurers' spread; at 0, no crisis widens it either", ge=0, le=1
    )
    usual_spread: float = key(
        0.014,
        "The file's credit_spread that stands for insurers.spread; 0 ignores it",
        ge=0,
        le=0.1,
    )
    equity_premium: float = key(
        0.035, "What equities earn above the real yield, on average", ge=-0.1, le=0.2
    )
    equity_volatility: float = key(
        0.15, "The volatility of the yearly return on equities", ge=0, le=0.5
    )
    crisis_equity_fall: float = key(
        5.0,
        "The fall in the log of equities in a credit crisis, per unit of its loss",
        ge=0,
        le=100,
    )
    inflation: float = key(0.03, "The mean yearly rate of inflation", ge=-0.1, le=0.3)
    inflation_volatility: float = key(
        0.015, "The standard deviation of yearly inflation", ge=0, le=0.2
    )


class Regime(Section):
    """The risk-based capital requirement. The defaults follow Solvency UK in outline."""

    asset_charge: float = key(
        0.06, "A: the capital held against asset risk, per unit of annuity book", ge=0.001, le=1
    )
    stress: float = key(
        0.2, "The longevity stress: a permanent fall in death rates by this share", ge=0, le=0.9
    )
    cost_of_capital: float = key(
        0.04, "The yearly cost-of-capital rate in the risk margin", ge=0, le=0.5
    )
    taper: float = key(
        0.9, "The factor by which the risk margin weights down each later year", ge=0, le=1
    )
    matching: float = key(
        1.0, "The share of the matching adjustment that the regulator recognises", ge=0, le=1
    )
    reach: float = key(
        0.0,
        "The share of a change in η, from its opening value, that applies to reinsurers",
        ge=0,
        le=1,
    )
    schedule: Schedule = key(
        [],
        "[year, cost of capital, taper] rows that replace cost_of_capital and taper",
        max_length=200,
    )

    @field_validator("schedule", mode="before")
    @classmethod
    def _in_order(cls, schedule: Any) -> Any:
        ranges = {"cost of capital": (0, 0.5), "taper": (0, 1)}
        return check_schedule(schedule, ranges, "[[5, 0.04, 0.9]]")


class Valuations(Section):
    """The distribution from which each scheme's hidden valuation is drawn."""

    law: Literal["uniform", "beta", "normal"] = key("uniform", "The distribution of valuations")
    low: float = key(0.95, "The lowest valuation", ge=0.001, le=1000)
    high: float = key(1.05, "The highest valuation", ge=0.001, le=1000)
    a: float = key(2.0, "The first shape parameter of the Beta distribution", ge=0.1, le=1000)
    b: float = key(2.0, "The second shape parameter of the Beta distribution", ge=0.1, le=1000)
    sd: float = key(
        0.03,
        "The standard deviation of the normal distribution, before truncation",
        ge=0.0001,
        le=1000,
    )
    pool: int = key(
        1, "Each valuation is the mean of this many draws from the distribution", ge=1, le=1000
    )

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
    """The mortality of members. These keys apply to actuarial liabilities."""

    file: str = key("", "A model from `longevity fit`, or shipped:NAME; if empty, the usual one")
    history: str = key(
        "auto", "A file of real death rates by year; auto takes any that goes with a shipped model"
    )
    start_year: int = key(2025, "The calendar year of year 0", ge=1800, le=2200)
    process: Process = key("trend", "The time series model of the period effect κ")
    age_noise: bool = key(False, "Whether death rates also have independent noise at each age")
    improvement: float = key(
        1.0, "A multiplier on the fitted yearly improvement in mortality, after year 0", ge=0, le=3
    )
    volatility: float = key(
        1.0, "A multiplier on the random shocks to the period effect κ", ge=0, le=10
    )


class Stylised(Section):
    """How schemes pay out. These keys apply to stylised liabilities."""

    run_off: float = key(
        0.08,
        "The share of a scheme's remaining liabilities that is paid each year",
        ge=0.001,
        le=0.9,
    )
    noise_bound: float = key(
        0.1, "The most by which a scheme's actual cost can differ from its valuation", gt=0, le=1000
    )
    noise_sd: float = key(
        0.03**0.5,
        "The standard deviation of that difference, before truncation",
        ge=0.0001,
        le=1000,
    )
    common_shock: float = key(
        0.0, "The volatility of a yearly shock that scales all existing liabilities", ge=0, le=0.5
    )


class Funds(Section):
    """The pension funds, which sell their schemes to insurers."""

    file: str = key("", "A file that lists funds, in place of simulated sizes, ages and assets")
    file_scale: float = key(
        1.0, "A multiplier on money in that file: 0.001 turns millions into billions", gt=0, le=1e12
    )
    count: int = key(
        4840,
        "The number of funds; with stylised liabilities, of new funds each year",
        ge=1,
        le=MAX_FUNDS,
    )
    liabilities: float = key(
        1022.0, "The total best estimate of all funds' liabilities", ge=1e-6, le=MAX_MONEY
    )
    median_members: int = key(150, "The number of members in the median fund", ge=1, le=1_000_000)
    size_spread: float = key(
        2.2, "The standard deviation of the log of a fund's number of members", ge=0, le=3
    )
    mean_age: float = key(66.0, "The mean age of a typical fund's members", ge=40, le=90)
    age_spread: float = key(
        5.0, "The standard deviation of that mean age across funds", ge=0, le=15
    )
    pension_age: int = key(65, "Pensions are paid yearly in arrears from this age", ge=40, le=80)
    increase_floor: float = key(
        0.0,
        "The least yearly increase in pensions, which otherwise follow inflation",
        ge=-1,
        le=0.1,
    )
    increase_cap: float = key(
        0.05,
        "The greatest yearly increase; with both at 0, pensions are fixed in money",
        ge=0,
        le=100,
    )
    funding: float = key(
        1.047, "The median funding level: assets per unit of best estimate", ge=0, le=10
    )
    funding_spread: float = key(
        0.11, "The standard deviation of the log of the funding level", ge=0, le=1
    )
    asset_volatility: float = key(
        0.03, "The yearly volatility of funds' assets, apart from equities and yields", ge=0, le=0.5
    )
    equity_share: float = key(
        0.15, "The share of a fund's assets that is held in equities", ge=0, le=1
    )
    hedge_ratio: float = key(
        0.85,
        "The share of a fund's assets that tracks its liabilities as yields change",
        ge=0,
        le=1,
    )
    schedule: Schedule = key(
        [], "[year, equity share, hedge ratio] rows that replace the two keys above", max_length=200
    )
    repair_share: float = key(
        0.125, "The share of a fund's deficit that its sponsor pays each year", ge=0, le=1
    )
    repair_target: float = key(
        1.0, "The funding level below which a fund has a deficit to repair", ge=0, le=2
    )
    refund_above: float = key(
        1.35,
        "The funding level above which a sponsor takes back surplus; 0 for never",
        ge=0,
        le=1e9,
    )
    refund_share: float = key(0.5, "The share of that excess which it takes each year", ge=0, le=1)
    refund_from: int = key(2, "The first year in which it may do so", ge=0)
    sponsor_failure: float = key(
        0.004, "The yearly chance that a sponsor fails; it only weighs sponsor_loss", ge=0, le=1
    )
    closed: float = key(
        0.74, "The share of funds that start closed to accrual; only closed funds sell", ge=0, le=1
    )
    closure_chance: float = key(
        0.066, "The chance that an open fund closes to accrual in a year", ge=0, le=1
    )
    risk_aversion: float = key(
        60.0,
        "The median fund's risk aversion g: absolute risk aversion × best estimate",
        ge=0.001,
        le=1e5,
    )
    aversion_spread: float = key(
        0.3, "The standard deviation of the log of g across funds", ge=0, le=2
    )
    running_costs: float = key(
        0.03, "The running costs that a buyout saves, per unit of best estimate", ge=0, le=1
    )
    top_up: float = key(
        0.03, "What a sponsor will add to pay for a buyout, per unit of best estimate", ge=0, le=10
    )
    ready: float = key(0.04, "The chance that a fund is ready to sell in a year", ge=0, le=1)
    funded_readiness: float = key(
        3.5, "A multiplier on that chance for a fund that can afford a buyout", ge=0, le=100
    )
    buy_ins: bool = key(True, "Whether a ready fund that cannot afford a buyout may seek a buy-in")
    buy_in_funding: float = key(
        0.6,
        "φ: the funding level that a buy-in leaves for the uninsured liabilities",
        ge=0,
        le=0.99,
    )
    largest_deal: float = key(
        5.0,
        "The largest single deal; a larger fund sells in parts, one each year",
        ge=1e-6,
        le=MAX_MONEY,
    )
    hedge_from: float = key(
        1.0, "The size from which a ready fund that does not sell seeks a swap", ge=0, le=MAX_MONEY
    )
    always_sell: bool = key(False, "Whether funds that are ready to sell accept any price")
    add: list[AddedFund] = key(
        [], "Funds that join the others, and that reports follow", max_length=20
    )

    @field_validator("schedule", mode="before")
    @classmethod
    def _in_order(cls, schedule: Any) -> Any:
        ranges = {"equity share": (0, 1), "hedge ratio": (0, 1)}
        return check_schedule(schedule, ranges, "[[0, 0.6, 0.3], [18, 0.15, 0.85]]")

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.increase_floor > self.increase_cap:
            raise ValueError("increase_floor must be at most increase_cap")
        return self


class Insurers(Section):
    """The insurers, which buy schemes from pension funds."""

    informed: int = key(
        4, "The number of informed insurers, which learn valuations at auction", ge=0, le=MAX_FIRMS
    )
    informed_capital: float = key(
        8.5, "The total net worth of informed insurers at the start", ge=0, le=MAX_MONEY
    )
    informed_book: float = key(
        140.0,
        "The total annuities that informed insurers have in force at the start",
        ge=0,
        le=MAX_MONEY,
    )
    uninformed: int = key(
        7,
        "The number of uninformed insurers, which bid without knowing valuations",
        ge=0,
        le=MAX_FIRMS,
    )
    uninformed_capital: float = key(
        11.5, "The total net worth of uninformed insurers at the start", ge=0, le=MAX_MONEY
    )
    uninformed_book: float = key(
        190.0,
        "The total annuities that uninformed insurers have in force at the start",
        ge=0,
        le=MAX_MONEY,
    )
    reinsured: float = key(
        0.8, "The share of insurers' opening annuities that is reinsured by swaps", ge=0, le=1
    )
    fringe: bool = key(
        False, "Replace uninformed insurers with an unsupervised fringe that charges η"
    )
    concentration: float = key(
        1.0, "Within each kind, an insurer's size falls as its rank to this power", ge=0, le=5
    )
    asset_volatility: float = key(
        0.007,
        "The yearly volatility of insurers' assets relative to their liabilities",
        ge=0,
        le=0.5,
    )
    spread: float = key(
        0.006, "What insurers' assets usually earn above the real yield", ge=0, le=0.05
    )
    crisis_chance: float = key(0.02, "The chance of a credit crisis in a year", ge=0, le=1)
    crisis_loss: float = key(
        0.043,
        "The mean loss in a credit crisis, per unit of annuity book",
        ge=0,
        le=MAX_CRISIS_LOSS,
    )
    crisis_downgrade: float = key(
        8.0,
        "The share that downgrades add to the asset charge, per unit of that loss",
        ge=0,
        le=100,
    )
    exposure_spread: float = key(
        0.15,
        "The standard deviation of the log of an insurer's own exposure to that loss",
        ge=0,
        le=1,
    )
    risk_aversion: float = key(
        60.0, "Insurers' risk aversion g, which they use when they choose a swap", ge=0.001, le=1e5
    )
    target_cover: float = key(
        1.4, "T: the cover below which an insurer spends nothing on new business", ge=1, le=5
    )
    buffer: float = key(
        0.4,
        "The width of an insurer's range of cover, which runs from T to T + buffer",
        ge=0,
        le=10,
    )
    return_idle: bool = key(
        True, "Apply payout to all capital above that range, not only to the year's rise"
    )
    new_equity: bool = key(
        True, "Whether insurers may raise equity, and new ones enter; reinsurers always may"
    )
    restore_pace: float = key(
        0.15, "The most cover that an insurer can restore in a year by raising equity", ge=0, le=10
    )
    matched: float = key(
        0.67, "The share of own funds that tracks solvency capital as yields change", ge=0, le=1
    )
    raise_above: float = key(
        0.02, "The scarcity rent at or above which insurers raise capital to grow", ge=0, le=1
    )
    raise_share: float = key(
        0.15, "What they then raise in a year, as a share of assets less best estimate", ge=0, le=1
    )
    entry_chance: float = key(
        0.5, "The chance that an insurer, or a reinsurer, enters after a good year", ge=0, le=1
    )
    entry_scale: float = key(
        3.5, "The yearly business for each insurer that draws in another", gt=0, le=MAX_MONEY
    )
    exit_chance: float = key(
        0.5, "The chance that weak insurers are put up for sale in a year", ge=0, le=1
    )
    cost_range: float = key(
        0.05, "w: how far an insurer's own cost of a deal can lie above the base price", ge=0, le=1
    )
    quote_cost: float = key(
        0.00015, "K: what a quote costs an insurer, win or lose, in money", ge=0, le=MAX_MONEY
    )
    firms: list[NamedInsurer] = key([], _LISTED, max_length=MAX_FIRMS)
    add: list[NamedInsurer] = key(
        [], "Insurers that join the others, and that reports follow", max_length=20
    )

    @model_validator(mode="after")
    def _somebody_buys(self) -> Self:
        if self.fringe and not all(firm.informed for firm in self.firms + self.add):
            raise ValueError("the fringe takes the place of uninformed firms, so list none")
        if not (self.informed or self.uninformed or self.fringe or self.firms):
            raise ValueError("there must be an informed or uninformed insurer, or the fringe")
        if self.firms and not self.fringe and all(firm.enters for firm in self.firms):
            raise ValueError("at least one insurer must be there from year 0")
        return self


class Reinsurers(Section):
    """Reinsurers sell swaps. They use insurers' asset volatility and capital policy."""

    count: int = key(3, "The number of reinsurers", ge=0, le=MAX_FIRMS)
    capital: float = key(10.0, "The total net worth of reinsurers at the start", ge=0, le=MAX_MONEY)
    risk_aversion: float = key(
        30.0,
        "Reinsurers' risk aversion g, which they use when hedging with investors",
        ge=0.001,
        le=1e5,
    )
    share_low: float = key(
        0.5, "ε: the share of hedgers of the low type, whose members die sooner", ge=0.001, le=0.999
    )
    longevity_share: float = key(
        0.6, "Under the flat requirement, the share of η − 1 that a swap releases", ge=0, le=1
    )
    diversification: float = key(
        0.5, "The share of their longevity gains and losses that other business bears", ge=0, le=1
    )
    raise_when_full: bool = key(
        True, "Whether reinsurers also raise capital after turning swaps away"
    )
    firms: list[NamedReinsurer] = key([], _LISTED, max_length=MAX_FIRMS)


class Investors(Section):
    """Capital-market investors, which buy notes and sell swaps to reinsurers."""

    count: int = key(3, "The number of investors", ge=0, le=MAX_FIRMS)
    capital: float = key(6.0, "The total capital of investors at the start", ge=0, le=MAX_MONEY)
    unlimited: bool = key(False, "Whether investors' backers put up as much capital as they need")
    spread: float = key(
        0.02, "The yearly spread that investors ask on a note's principal", ge=0, le=1
    )
    risk_aversion: float = key(
        60.0, "Investors' risk aversion g, which they use when they sell swaps", ge=0, le=1e5
    )
    ambiguity: float = key(
        0.005,
        "The share by which the average investor thinks life expectancy may be off",
        ge=0,
        le=0.49,
    )
    firms: list[NamedInvestor] = key([], _LISTED, max_length=MAX_FIRMS)


class Notes(Section):
    """The notes that insurers issue to pass longevity risk to investors."""

    term: int = key(10, "The years until a note settles; with 0, it runs to the end", ge=0, le=200)
    large_pool: bool = key(
        False, "Set the strike at the worst-case valuation, as for an infinite pool"
    )
    index_credit: float = key(
        0.65,
        "The share of an index note's gain in the stress that the regulator credits",
        ge=0,
        le=1,
    )


class Funded(Section):
    """Funded reinsurance, by which insurers pass assets and longevity to an offshore reinsurer."""

    max_share: float = key(
        0.4, "The most of their new business that insurers would cede", ge=0, le=1
    )
    even_saving: float = key(
        0.036, "The saving in price at which they cede half of that", ge=-1, le=1
    )
    charge: float = key(
        0.03, "The capital that an insurer holds on a unit that it has ceded", ge=0, le=1
    )
    schedule: Schedule = key(
        [], "[year, charge] pairs that replace it, for new deals", max_length=200
    )
    first_year: int = key(0, "The first year in which new business is ceded", ge=0)
    opening_share: float = key(
        0.12, "The share of insurers' opening annuities that has been ceded", ge=0, le=1
    )
    own_funds: float = key(
        0.06, "The offshore reinsurer's own funds, per unit of its book", ge=0.001, le=1
    )
    credit_exposure: float = key(
        1.5, "What its collateral loses in a crisis, against the usual insurer", ge=0, le=10
    )

    @field_validator("schedule", mode="before")
    @classmethod
    def _in_order(cls, schedule: Any) -> Any:
        return check_schedule(schedule, {"charge": (0, 1)}, "[[2, 0.1]]")

    def charge_in(self, year: int) -> float:
        return follow(self.schedule, year, [self.charge])[0]
