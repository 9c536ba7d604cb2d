"""The scenario keys for firms and contracts. A listed firm inherits any key that it leaves out."""

from functools import partial
from typing import Self

from pydantic import model_validator

from abm.scenario.base import (
    MAX_CRISIS_LOSS,
    MAX_FIRMS,
    MAX_NAME,
    ONE_LINE,
    Key,
    Schedule,
    Section,
    follow,
    key,
)
from abm.scenario.needs import (
    ACTUARIAL,
    NOTES,
    OPENING_FIRMS,
    OPENING_SPREAD,
    RISK_TRANSFER,
    SWAPS,
    equal,
    need,
    off,
    on,
    restates,
)
from longevity_common.errors import MAX_MONEY
from longevity_common.units import (
    CHANCE,
    COVER,
    MONEY,
    MONEY_A_YEAR,
    PER_UNIT,
    RATE,
    RUN_YEAR,
    YEARS,
)

_opening = partial(key, fixed=OPENING_FIRMS)
_NO_FRINGE = off("insurers.fringe")
_DRAWN = need(
    lambda scenario: not scenario.insurers.firms,
    "leave out insurers.firms, or give each firm its own value",
)
_CREDIT_LOSSES = need(
    lambda scenario: scenario.insurers.crisis_chance or scenario.shocks.credit_loss,
    "set insurers.crisis_chance above 0",
)
_FLAT = need(
    lambda scenario: scenario.requirement == "flat",
    'set requirement = "flat". Under risk_based, regime.stress and regime.asset_charge decide what '
    "a swap frees",
)


class NamedFirm(Section):
    name: str = key(..., min_length=1, max_length=MAX_NAME, pattern=ONE_LINE)
    """The firm's name."""
    capital: float = key(..., ge=0, unit=MONEY)
    """The firm's net worth at the start."""


class NamedReinsurer(NamedFirm):
    risk_aversion: float | None = key(None, (0.001, 1e5))
    """The firm's risk aversion g."""
    asset_volatility: float | None = key(None, (0, 0.5))
    """The yearly volatility of the firm's assets."""
    payout: float | None = key(None, (0, 1))
    """The share of its excess capital that the firm pays out in a year."""
    buffer: float | None = key(None, (0, 10))
    """The width of the firm's target range for solvency cover, above target_cover."""
    target_cover: float | None = key(None, (1, 5))
    """The solvency cover that the firm targets."""
    book: float | None = key(None, ge=0, unit=MONEY)
    """The annuities that the firm holds at the start."""
    enters: int | None = key(None, (0, 200), unit=RUN_YEAR)
    """The year in which the firm starts to trade, if that is not year 0."""

    @model_validator(mode="after")
    def _newcomers_have_no_book(self) -> Self:
        if self.enters and self.book:
            raise ValueError("a firm that enters later cannot have a book")
        return self


class NamedInsurer(NamedReinsurer):
    informed: bool = key(False)
    """Whether the insurer can learn a scheme's true valuation before it bids."""
    reinsured: float | None = key(None, (0, 1))
    """The share of the insurer's book that is reinsured by swaps."""
    credit_exposure: float | None = key(None, (0, 10))
    """The insurer's loss in a credit crisis, as a multiple of a typical insurer's."""
    weight: float | None = key(None, gt=0, le=MAX_MONEY)
    """The insurer's weight when β, the share of auctions, is divided among informed insurers. By
    default, it is the insurer's capital."""


class NamedInvestor(NamedFirm):
    risk_aversion: float | None = key(None, (0, 1e5))
    """The investor's risk aversion g."""
    ambiguity: float | None = key(None, (0, 0.98))
    """The investor's ambiguity: the relative error that it thinks possible in life expectancy."""
    spread: float | None = key(None, (0, 1))
    """The yearly spread that the investor asks on a note's principal."""


class Insurers(Section):
    """The insurers, which buy schemes from pension funds."""

    informed: int = _opening(
        4,
        (0, MAX_FIRMS),
        source="11 in all (LCP, Milliman); the split is an assumption",
        needs=_DRAWN,
    )
    """The number of informed insurers, which can learn a scheme's true valuation before they bid.
    """
    informed_capital: float = _opening(
        8.5, ge=0, unit=MONEY, source="Calibrated to a cover of 1.9", before={2: 3.0}, needs=_DRAWN
    )
    """The total net worth of informed insurers at the start."""
    informed_book: float = _opening(
        140.0, ge=0, unit=MONEY, before={2: 0.0}, needs=ACTUARIAL + _DRAWN
    )
    """The total annuities that informed insurers have in force at the start."""
    uninformed: int = _opening(
        7, (0, MAX_FIRMS), source="As for `insurers.informed`", needs=_DRAWN + _NO_FRINGE
    )
    """The number of uninformed insurers, which bid without knowing valuations."""
    uninformed_capital: float = _opening(
        11.5,
        ge=0,
        unit=MONEY,
        source="Calibrated to a cover of 1.9",
        before={2: 4.0},
        needs=_DRAWN + _NO_FRINGE,
    )
    """The total net worth of uninformed insurers at the start."""
    uninformed_book: float = _opening(
        190.0, ge=0, unit=MONEY, before={2: 0.0}, needs=ACTUARIAL + _DRAWN + _NO_FRINGE
    )
    """The total annuities that uninformed insurers have in force at the start."""
    reinsured: float = _opening(
        0.8, (0, 1), source="Just reports 75-90%, and PIC over 70%", needs=ACTUARIAL + SWAPS
    )
    """The share of insurers' opening annuities that is reinsured by swaps."""
    fringe: bool = _opening(False)
    """Whether to replace uninformed insurers with a competitive fringe, which is unsupervised,
    needs no capital of its own and charges the markup η."""
    concentration: float = _opening(1.0, (0, 5), needs=_DRAWN)
    """How unequal insurers' sizes are. Among informed insurers, and among uninformed ones, size is
    proportional to rank to the power of minus this value."""
    asset_volatility: float = key(0.007, (0, 0.5))
    """The yearly volatility of insurers' assets relative to their liabilities."""
    spread: float = key(
        0.006,
        (0, 0.05),
        unit=RATE,
        before={2: 0.0},
        fixed=OPENING_SPREAD,
        needs=ACTUARIAL,
        caution=restates("shocks.spread_change"),
    )
    """What insurers' assets usually earn above the real yield."""
    least_spread: float = key(
        0.0,
        (0, 0.05),
        unit=RATE,
        fixed=OPENING_SPREAD,
        needs=on("economy.file") + on("insurers.spread"),
    )
    """The minimum spread that insurers earn in the years that economy.file covers, before any
    shock."""
    crisis_chance: float = key(0.02, (0, 1), unit=CHANCE, before={2: 0.0})
    """The chance of a credit crisis in a year."""
    crisis_loss: float = key(
        0.043,
        (0, MAX_CRISIS_LOSS),
        unit=PER_UNIT,
        source="Makes the 1-in-200 loss equal the asset charge",
        needs=on("insurers.crisis_chance"),
    )
    """The mean loss in a credit crisis, per unit of annuity book."""
    crisis_downgrade: float = key(8.0, (0, 100), before={4: 0.0}, needs=_CREDIT_LOSSES)
    """The relative rise in the asset charge from downgrades after a credit crisis, per unit of
    credit loss."""
    exposure_spread: float = _opening(0.15, (0, 1), before={3: 0.0})
    """The standard deviation across insurers of the log of their exposure to credit losses."""
    risk_aversion: float = key(
        60.0, (0.001, 1e5), source="Calibrated", before={3: 80.0}, needs=SWAPS
    )
    """Insurers' risk aversion g, which they use when they choose a swap."""
    target_cover: float = key(
        1.4, (1, 5), unit=COVER, source="Phoenix aims at 140-180%", before={2: 1.0}
    )
    """T: insurers' target solvency cover. An insurer uses only the own funds above this level for
    new business."""
    buffer: float = key(0.4, (0, 10), unit=COVER, source="As for `insurers.target_cover`")
    """The width of an insurer's target range for solvency cover, which runs from T to T + buffer.
    """
    pass_through: float = key(
        0.5, (0, 1), source="Assumption, from studies of banks", before={5: 1.0}
    )
    """p: the elasticity of the capital that firms target with respect to the requirement. At 1 they
    keep their target cover when η changes, and at 0 they keep their capital."""
    return_idle: bool = key(True, before={2: False})
    """Whether payout applies to all capital above the target range. If false, it applies only to
    the year's increase in that capital."""
    new_equity: bool = key(True)
    """Whether insurers may raise equity and new insurers may enter. Reinsurers always may."""
    restore_pace: float = key(0.15, (0, 10), unit=COVER, before={2: 0.0})
    """The largest rise in solvency cover that an insurer can achieve in a year by raising equity to
    restore it."""
    matched: float = key(0.67, (0, 1), needs=ACTUARIAL)
    """The share of own funds that tracks solvency capital as yields change."""
    raise_above: float = key(0.02, (0, 1))
    """The scarcity rent (the extra return on capital when it is short) at or above which insurers
    raise capital to grow."""
    raise_share: float = key(0.15, (0, 1))
    """The equity that an insurer raises in a year in order to grow, as a share of its assets less
    best estimate."""
    entry_chance: float = key(0.5, (0, 1), unit=CHANCE, before={3: 0.0})
    """The chance that an insurer, or a reinsurer, enters after a good year."""
    entry_scale: float = key(
        3.5,
        gt=0,
        unit=MONEY_A_YEAR,
        source="Assumption: about the business of each insurer in 2025",
        needs=on("insurers.entry_chance"),
    )
    """The yearly volume per active insurer above which a new insurer may enter."""
    exit_chance: float = key(0.5, (0, 1), unit=CHANCE, before={3: 0.0})
    """The chance that weak insurers are put up for sale in a year."""
    cost_range: float = key(0.05, (0, 1), unit=PER_UNIT, before={4: 0.0}, needs=_NO_FRINGE)
    """w: the width of the range of insurers' private costs. An insurer's cost of a deal is uniform
    between the base price and the base price plus w."""
    quote_cost: float = key(0.0003, ge=0, unit=MONEY, before={4: 0.0, 5: 0.00015}, needs=_NO_FRINGE)
    """K: the cost to an insurer of quoting for a deal of size quote_size, whether or not it wins.
    """
    quote_size: float = key(
        0.1, ge=1e-9, unit=MONEY, source="Setting", needs=on("insurers.quote_scale")
    )
    """The size of deal for which a quote costs quote_cost."""
    quote_scale: float = key(
        0.5, (0, 1), before={5: 0.0}, needs=_NO_FRINGE + on("insurers.quote_cost")
    )
    """The cost of a quote grows as the size of the deal to this power."""
    firms: list[NamedInsurer] = _opening([], max_length=MAX_FIRMS)
    """Insurers listed by name, which replace those generated from the counts and capital above."""
    add: list[NamedInsurer] = _opening([], max_length=20)
    """Extra named insurers, which are added to the others and tracked individually in reports."""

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

    for_all = Key(needs=SWAPS)

    count: int = _opening(3, (0, MAX_FIRMS), needs=off("reinsurers.firms"))
    """The number of reinsurers."""
    capital: float = _opening(
        10.0,
        ge=0,
        unit=MONEY,
        source="Calibrated to a cover of 1.9",
        before={2: 9.0},
        needs=off("reinsurers.firms"),
    )
    """The total net worth of reinsurers at the start."""
    risk_aversion: float = key(30.0, (0.001, 1e5), source="Calibrated", before={3: 40.0})
    """Reinsurers' risk aversion g, which they use when hedging with investors."""
    share_low: float = key(0.5, (0.001, 0.999), source="Chen et al.")
    """ε: the share of swap buyers that are of the low type, whose members die sooner."""
    longevity_share: float = key(0.6, (0, 1), needs=_FLAT)
    """Under the flat requirement, the share of η − 1 that a swap releases."""
    diversification: float = _opening(0.5, (0, 1))
    """The share of reinsurers' longevity gains and losses that is offset by their other business,
    such as life cover."""
    raise_when_full: bool = key(True, before={2: False})
    """Whether reinsurers also raise capital after turning swaps away."""
    firms: list[NamedReinsurer] = _opening([], max_length=MAX_FIRMS)
    """Reinsurers listed by name, which replace those generated from count and capital."""


class Investors(Section):
    """Capital-market investors, which buy notes and sell swaps to reinsurers."""

    for_all = Key(needs=RISK_TRANSFER)

    count: int = _opening(3, (0, MAX_FIRMS), needs=off("investors.firms"))
    """The number of investors."""
    capital: float = _opening(6.0, ge=0, unit=MONEY, needs=off("investors.firms"))
    """The total capital of investors at the start."""
    unlimited: bool = key(False)
    """Whether investors' backers put up as much capital as they need."""
    spread: float = key(0.02, (0, 1), unit=RATE, needs=NOTES)
    """The yearly spread that investors ask on a note's principal."""
    risk_aversion: float = key(60.0, (0, 1e5), source="Calibrated", before={3: 80.0}, needs=SWAPS)
    """Investors' risk aversion g, which they use when they sell swaps."""
    ambiguity: float = key(0.005, (0, 0.49), needs=SWAPS)
    """The average investor's ambiguity: the relative error that it thinks possible in life
    expectancy."""
    firms: list[NamedInvestor] = _opening([], max_length=MAX_FIRMS)
    """Investors listed by name, which replace those generated from count and capital."""


class Notes(Section):
    """The notes that insurers issue to pass longevity risk to investors."""

    for_all = Key(needs=NOTES)

    term: int = key(10, (0, 200), unit=YEARS)
    """The term of a note, in years. With 0, the note runs until the pensions end."""
    large_pool: bool = key(False)
    """Whether to set a note's strike at the worst-case valuation, as is optimal for an infinitely
    large pool of schemes."""
    index_credit: float = key(
        0.65,
        (0, 1),
        source="Assumption: an index hedge removes 50-80% of a large scheme's risk",
        needs=equal("securitization", "index"),
    )
    """The share of an index note's gain in the longevity stress that the regulator allows as
    capital relief."""


class Funded(Section):
    """Funded reinsurance, by which insurers pass assets and longevity to an offshore reinsurer."""

    for_all = Key(needs=RISK_TRANSFER)

    max_share: float = key(0.4, (0, 1), before={3: 0.0})
    """The largest share of their new business that insurers will cede by funded reinsurance."""
    even_saving: float = key(
        0.036,
        (-1, 1),
        unit=PER_UNIT,
        source="Calibrated. It gives 22% of new business, against an observed share of about 15%",
        before={4: 0.026},
        needs=on("funded.max_share"),
    )
    """The saving in price from funded reinsurance at which insurers cede half of max_share."""
    charge: float = key(0.03, (0, 1), unit=PER_UNIT, source="2-4% today (PRA, CP8/26)")
    """The capital that an insurer must hold per unit of liabilities ceded by funded reinsurance."""
    schedule: Schedule = key([], replaces=("charge",), needs=on("funded.max_share"))
    """[year, charge] pairs that replace charge for new deals."""
    first_year: int = key(
        0,
        ge=0,
        unit=RUN_YEAR,
        source="Setting; 2019 in `uk-2007` is an assumption",
        needs=on("funded.max_share"),
    )
    """The first year in which new business is ceded."""
    opening_share: float = _opening(0.12, (0, 1), source="A stock of about £40bn", before={3: 0.0})
    """The share of insurers' opening annuities that has been ceded."""
    own_funds: float = key(0.06, (0.001, 1), unit=PER_UNIT)
    """The offshore reinsurer's own funds, per unit of its book."""
    credit_exposure: float = _opening(1.5, (0, 10))
    """The loss on the offshore reinsurer's collateral in a credit crisis, as a multiple of a
    typical insurer's loss."""

    def charge_in(self, year: int) -> float:
        return follow(self, year)[0]
