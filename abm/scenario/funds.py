"""The scenario keys for pension funds. An added fund inherits any key that it leaves out."""

from functools import partial
from typing import Any, Self

from pydantic import model_validator

from abm.scenario.base import MAX_FUNDS, MAX_NAME, ONE_LINE, Schedule, Section, key
from abm.scenario.needs import ACTUARIAL, OPENING_FUNDS, SWAPS, VALUATION, off, on, restates
from longevity_common.units import CHANCE, MONEY, PER_UNIT, RATE, RUN_YEAR, YEARS

MAX_MEMBERS = 100_000_000

_DRAWN, _CHOOSING = off("funds.file"), off("funds.always_sell")
_opening = partial(key, fixed=OPENING_FUNDS)
_of_schemes = partial(_opening, needs=ACTUARIAL + _DRAWN)


def _is_scheduled(scenario: Any) -> str:
    is_replaced = scenario.funds.schedule and scenario.funds.schedule[0][0] == 0
    return "has no effect here: to use it, set funds.schedule = []" if is_replaced else ""


class AddedFund(Section):
    name: str = key(..., min_length=1, max_length=MAX_NAME, pattern=ONE_LINE)
    """The fund's name."""
    liabilities: float | None = key(None, ge=1e-9, unit=MONEY)
    """The fund's best estimate liabilities."""
    assets: float | None = key(None, ge=0, unit=MONEY)
    """The fund's assets."""
    funding: float | None = key(None, gt=0, le=10)
    """The fund's assets per unit of best estimate."""
    members: int | None = key(None, (1, MAX_MEMBERS))
    """The number of members."""
    mean_age: float | None = key(None, (35, 95))
    """The mean age of the members."""
    closed: bool = key(True)
    """Whether the fund is closed to accrual. Only closed funds can sell."""
    ready: float | None = key(None, (0, 1))
    """The probability that the fund is ready to sell in a given year."""
    risk_aversion: float | None = key(None, (0.001, 1e5))
    """The fund's risk aversion g."""
    equity_share: float | None = key(None, (0, 1))
    """The share of the fund's assets that is held in equities."""
    hedge_ratio: float | None = key(None, (0, 1))
    """The share of the fund's assets that tracks its liabilities as yields change."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if not (self.liabilities or self.assets):
            raise ValueError("a fund needs liabilities or assets above 0")
        if None not in (self.liabilities, self.assets, self.funding):
            raise ValueError("give two of liabilities, assets and funding, and not all three")
        return self


class Funds(Section):
    """The pension funds, which sell their schemes to insurers."""

    file: str = _opening("")
    """A file that lists funds, in place of simulated sizes, ages and assets."""
    file_scale: float = _opening(1.0, gt=0, le=1e12, source="Setting", needs=on("funds.file"))
    """A multiplier on the amounts of money in funds.file. For example, 0.001 turns millions into
    billions."""
    count: int = _opening(4840, (1, MAX_FUNDS), source="Purple Book", needs=_DRAWN)
    """The number of funds. With stylised liabilities, it is the number of new funds each year."""
    liabilities: float = _of_schemes(
        1010.0,
        ge=1e-6,
        unit=MONEY,
        source="Calibrated: the Purple Book's cost of buyout, divided by the price",
        before={2: 1000.0, 4: 1045.0, 5: 1022.0},
    )
    """The total best estimate of all funds' liabilities."""
    median_members: int = _of_schemes(
        150, (1, 1_000_000), source="Fitted to the Purple Book's size bands"
    )
    """The number of members in the median fund."""
    size_spread: float = _of_schemes(2.2, (0, 3), source="Fitted to the Purple Book's size bands")
    """The standard deviation of the log of a fund's number of members."""
    mean_age: float = _of_schemes(66.0, (40, 90), unit=YEARS)
    """The mean age of a typical fund's members."""
    age_spread: float = _of_schemes(5.0, (0, 15), unit=YEARS)
    """The standard deviation across funds of their members' mean age."""
    pension_age: int = key(
        65, (40, 80), unit=YEARS, fixed=VALUATION, needs=ACTUARIAL, caution=restates()
    )
    """Pensions are paid yearly in arrears from this age."""
    increase_floor: float = key(
        0.0,
        (-1, 0.1),
        unit=RATE,
        source="UK law",
        before={3: -1.0},
        fixed=VALUATION,
        needs=ACTUARIAL,
        caution=restates(),
    )
    """The minimum yearly increase in pensions. Between the floor and the cap, increases follow
    inflation."""
    increase_cap: float = key(
        0.05,
        (0, 100),
        unit=RATE,
        source="The legal minimum for service in 1997-2005",
        before={3: 100.0},
        fixed=VALUATION,
        needs=ACTUARIAL,
        caution=restates(),
    )
    """The maximum yearly increase in pensions. If the floor and the cap are both 0, pensions are
    fixed in nominal terms."""
    funding: float = _opening(
        1.057,
        (0, 10),
        unit=PER_UNIT,
        source="Calibrated: the Purple Book's buyout funding",
        before={2: 1.07, 4: 1.02, 5: 1.047},
        needs=_DRAWN,
    )
    """The median funding level: assets per unit of best estimate."""
    funding_spread: float = _opening(0.11, (0, 1), needs=_DRAWN)
    """The standard deviation of the log of the funding level."""
    asset_volatility: float = key(0.03, (0, 0.5), before={2: 0.04})
    """The yearly volatility of funds' assets, apart from equities and yields."""
    equity_share: float = key(
        0.15, (0, 1), source="Purple Book", before={2: 0.0}, caution=_is_scheduled
    )
    """The share of a fund's assets that is held in equities."""
    spread: float = key(0.005, (-0.05, 0.05), unit=RATE, before={5: 0.0})
    """The return above the real yield on funds' assets other than equities, such as credit and
    property."""
    hedge_ratio: float = key(0.85, (0, 1), caution=_is_scheduled)
    """The share of a fund's assets that tracks its liabilities as yields change."""
    spread_hedge: float = key(0.4, (0, 1), before={5: 0.0}, needs=ACTUARIAL + on("insurers.spread"))
    """The share of a fund's hedged assets that is held in credit, and so also tracks insurers'
    spread."""
    schedule: Schedule = key([], replaces=("equity_share", "hedge_ratio"))
    """[year, equity share, hedge ratio] rows that replace equity_share and hedge_ratio."""
    repair_share: float = key(
        0.125, (0, 1), source="Recovery plans of eight years (Purple Book)", before={2: 0.0}
    )
    """The share of a fund's deficit that its sponsor pays each year."""
    repair_target: float = key(1.0, (0, 2), unit=PER_UNIT, needs=on("funds.repair_share"))
    """The funding level below which a fund has a deficit to repair."""
    refund_above: float = key(1.35, (0, 1e9), unit=PER_UNIT, before={3: 0.0}, never=0.0)
    """The funding level above which a sponsor takes back surplus. 0 turns refunds off."""
    refund_share: float = key(0.5, (0, 1), needs=on("funds.refund_above"))
    """The share of the assets above refund_above that the sponsor takes back each year."""
    refund_from: int = key(
        2,
        ge=0,
        unit=RUN_YEAR,
        source="Draft rules allow it from 2027",
        needs=on("funds.refund_above"),
    )
    """The first year in which sponsors may take back surplus."""
    sponsor_failure: float = key(0.004, (0, 1), unit=CHANCE)
    """The yearly probability that a sponsor fails. It is used only to calculate sponsor_loss, and
    no sponsor fails in the simulation."""
    closed: float = _opening(0.74, (0, 1), source="The Pensions Regulator", before={2: 1.0})
    """The share of funds that start closed to accrual; only closed funds sell."""
    closure_chance: float = key(
        0.066, (0, 1), unit=CHANCE, source="Fitted to the Pensions Regulator's shares"
    )
    """The chance that an open fund closes to accrual in a year."""
    risk_aversion: float = _opening(
        60.0, (0.001, 1e5), source="Calibrated", before={2: 120.0, 3: 60.0, 4: 45.0}
    )
    """The median fund's risk aversion g, which is its absolute risk aversion times its best
    estimate."""
    aversion_spread: float = _opening(0.3, (0, 2), source="Calibrated", before={2: 0.5})
    """The standard deviation across funds of the log of their risk aversion."""
    running_costs: float = key(0.025, (0, 1), unit=PER_UNIT, before={5: 0.03}, preference=True)
    """The running costs that a fund with 8,000 members saves by a buyout, per unit of best
    estimate."""
    cost_scale: float = key(
        0.3,
        (0, 1),
        source="Fitted to the Pensions Regulator's costs per member",
        before={5: 0.0},
        needs=ACTUARIAL + on("funds.running_costs"),
        preference=True,
    )
    """The economies of scale in running costs. Costs per unit are proportional to the number of
    members to the power of minus this value, up to ten times running_costs."""
    run_on: float = key(0.4, (0, 1), before={5: 0.0}, needs=_CHOOSING, preference=True)
    """R: the largest share of a fund's expected return above gilts that a sponsor counts as a gain
    from running on. Each sponsor's share is uniform between 0 and R."""
    run_on_from: int = key(0, ge=0, unit=RUN_YEAR, needs=on("funds.run_on"), preference=True)
    """The first year in which sponsors count any gain from running on."""
    top_up: float = key(0.03, (0, 10), unit=PER_UNIT, needs=_CHOOSING)
    """What a sponsor will add to pay for a buyout, per unit of best estimate."""
    ready: float = key(0.06, (0, 1), unit=CHANCE, source="Calibrated", before={2: 0.11, 5: 0.04})
    """The chance that a fund is ready to sell in a year."""
    funded_readiness: float = key(3.5, (0, 100), source="Calibrated", before={2: 1.0})
    """A multiplier on the probability of being ready to sell, for a fund that can afford a buyout.
    """
    buy_ins: bool = key(True, before={2: False}, needs=_CHOOSING)
    """Whether a ready fund that cannot afford a buyout may seek a buy-in."""
    buy_in_funding: float = key(
        0.6, (0, 0.99), unit=PER_UNIT, needs=_CHOOSING + on("funds.buy_ins")
    )
    """φ: the funding level that a buy-in leaves for the uninsured liabilities."""
    largest_deal: float = key(5.0, ge=1e-6, unit=MONEY)
    """The largest single deal; a larger fund sells in parts, one each year."""
    hedge_from: float = key(1.0, ge=0, unit=MONEY, before={2: 1.0}, needs=SWAPS)
    """The smallest size at which a fund seeks a longevity swap, if it was ready to sell but did
    not."""
    always_sell: bool = key(False)
    """Whether funds that are ready to sell accept any price."""
    add: list[AddedFund] = _opening([], max_length=20)
    """Extra named funds, which are added to the others and tracked individually in reports."""

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.increase_floor > self.increase_cap:
            raise ValueError("increase_floor must be at most increase_cap")
        return self
