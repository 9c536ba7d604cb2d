"""The base class of every market, and the context that the model passes to each market."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from agents import Contract, Firm, Offer, PensionFund, Position
from agents.accounts.basis import Basis
from agents.accounts.book import NEGLIGIBLE, Lots
from agents.accounts.copying import Forkable
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import FAILURE_RANKS, Holder
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from longevity_common.arrays import Floats, Indices
from longevity_common.errors import MAX_MONEY, InputError, check, check_choice
from markets.new_business import NewBusiness
from markets.offers import Offers
from markets.outcomes import AuctionOutcome, Deals, Hedge, Row
from markets.sales import complete
from markets.solvers.laws import Law
from markets.supervision import Review

AFirm = TypeVar("AFirm", bound=Firm)


class Benchmark(NamedTuple):
    """The standard cohort on which investors quote."""

    survival: tuple[float, ...]
    variance: float
    """The variance of its value from trend risk, per unit of best estimate."""
    rate: float


class TradedLiabilities(Protocol):
    law: Law
    hidden: Floats
    noise_bound: float | None
    count: int
    """How many schemes funds have held. Insurers' opening annuities come after them."""

    def benchmark(self) -> tuple[Benchmark, float]:
        """Return a benchmark cohort close to this year's, and the ratio of their variances.

        The ratio is this year's variance over the benchmark's. A quote is slow to solve, so similar
        years share one benchmark.
        """

    def expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        """Return the expected pensions on these shares by year, before increases. Past years are 0.

        If `shares` is two-dimensional, the result has a row of payments for each of its rows.
        """


class CapitalCost(NamedTuple):
    """The cost of the capital that this year's new business needs."""

    yearly: float
    """k, the cost of a unit of capital for a year."""
    years: float
    """θ / k: the value of a yearly cost of 1 that runs off with the pensions."""
    duration: float
    """`years` at a cost of capital of 0. It serves as the term of a note that has no fixed term."""
    theta: float
    """This year's θ: the share of a deal's capital that its price must recover."""


@dataclass
class MarketContext:
    """The state and services that the model shares with all its markets."""

    model: Any
    in_force: Any
    """An object whose `scenario` is the current one. This package cannot import its class."""
    capital_cost: CapitalCost
    target_cover: float
    """The usual insurer's target cover, after its response to any change in η."""
    schemes: TradedLiabilities
    fund_sheets: FundBalanceSheets
    funds: Sequence[PensionFund]
    opening_books: Mapping[str, float]
    """The best estimate of the annuities with which each insurer opens, by its name."""
    opening_swaps: Mapping[tuple[str, str], float]
    """The best estimate that each insurer has ceded to each reinsurer, by their names."""
    streams: Callable[[str], np.random.Generator]
    scheme_streams: Callable[[str], Any]
    """Returns the random stream for a named purpose, which makes draws for every scheme."""
    create_firm: Callable[..., Any]
    transfers: list[Deals] = field(default_factory=list)
    """The schemes that markets have moved by `transfer` this year."""
    funds_outlay: float = 0.0
    """The total by which transfers have lowered funds' wealth so far."""

    @property
    def scenario(self) -> Any:
        return self.in_force.scenario


class Market(Forkable):
    """A market for longevity risk, which clears once a year after the buyout auction.

    Subclass it, override `clear` or another hook, and list the class in `market_classes`. Each run
    creates its own instance, so set up any state in `open_books`. See `examples/` for complete
    markets.

    Examples:
        >>> class Census(Market):
        ...     def clear(self, auction):
        ...         return {"buyers": len(auction.volumes)}
    """

    name: ClassVar[str] = ""
    """A market named "funded", "swaps", "retrocession" or "notes" replaces that built-in market."""
    prices_last: ClassVar[bool] = False
    """Whether this market's `expect` is called after those of the other markets."""
    hedges: Sequence[Hedge] = ()
    """This year's requests for swaps from reinsurers, which go into the table of swaps."""

    def __init__(self, context: MarketContext) -> None:
        self.context, self.industry = context, context.fund_sheets.industry
        self.ledger = self.industry.ledger
        """Every payment goes through it: `ledger.pay(payer.account, payee.account, amount)`."""

    @staticmethod
    def is_allowed(scenario: Any) -> bool:
        """Return whether the scenario lets this built-in market, or its replacement, trade."""
        return True

    def open_books(self) -> None:
        """Create the market's firms, and any contracts that are in force before year 0."""

    def open_year(self) -> None:
        """Act at the start of each year, before the requirement is set and the auction held."""

    def expect(self, unit: NewBusiness) -> NewBusiness:
        """Return what a `unit` of new business will cost insurers, once they have used this market.

        The auction's price and capacity follow from it. `unit.with_cover(cost=..., freed=...)`
        gives the unit after cover that has this cost and frees this capital, per unit covered.
        """
        return unit

    def clear(self, auction: AuctionOutcome) -> Row:
        """Make the year's trades, and return a dict of columns to add to the table of years.

        Args:
            auction: The year's auction. It has the mean `price`, the `volumes` that insurers
                bought, and the funds that `cannot_afford` a buyout.
        """
        return {}

    def close_year(self, review: Review) -> Row:
        """Act after the year's defaults are resolved, and return a dict of any further columns.

        Firms have not yet paid dividends or raised equity.

        Args:
            review: It has the `shortfalls` of the firms that have failed since the last call, by
                firm, and the firms that have `breached` their requirement.
        """
        return {}

    @property
    def model(self) -> Any:
        """The `LongevityMarket` that this market is part of."""
        return self.context.model

    @property
    def guarantor(self) -> Holder:
        """The party that bears a failed pension holder's shortfall. Pay it at its `account`."""
        return self.industry.guarantor

    @property
    def scenario(self) -> Any:
        """The `Scenario` in force."""
        return self.context.scenario

    @property
    def theta(self) -> float:
        """The share of a deal's capital that its price must recover this year."""
        return self.context.capital_cost.theta

    @property
    def basis(self) -> Basis:
        """The basis on which everything is valued now. Its `year` is this one, counted from 0."""
        return self.industry.basis

    @property
    def funds(self) -> list[PensionFund]:
        """The pension funds that have not been bought out."""
        return [fund for fund in self.context.funds if fund.retained]

    @cached_property
    def rng(self) -> np.random.Generator:
        """The market's own random numbers, which depend only on the seed, the run and its name."""
        return self.context.streams(f"market {self.name or type(self).__name__}")

    def firms(self, sector: str) -> list[Any]:
        """Return the supervised firms of a `sector` that have not failed or been sold."""
        check_choice("the sector", sector, FAILURE_RANKS)
        return [firm for firm in self.industry.in_sector(sector) if firm.supervised]

    def add_firm(self, kind: type[AFirm], name: str, capital: float | None = None) -> AFirm:
        """Create a firm, in any year, and return it.

        Args:
            kind: A subclass of `Firm`.
            name: Its name, which no other firm may have.
            capital: What its shareholders put up. By default, the class's `opening_capital`.
        """
        return self.context.create_firm(kind, name, capital)

    def raise_equity(self, firm: Firm, amount: float) -> None:
        """Have the shareholders of a `firm` put this `amount` of new capital into it at once."""
        self._check_trading(firm)
        check(f"the equity that {firm.name} raises", amount, at_least=0, at_most=MAX_MONEY)
        self.industry.attribute("risk_transfer")
        firm.receive(Outside.SHAREHOLDERS, amount)
        self.industry.attribute("capital_raised")

    def transfer(self, fund: PensionFund, buyer: Firm, price: float) -> None:
        """Move all that is left of a scheme to any firm, as a buyout does.

        The fund's swaps pass to the buyer with the pensions, and the fund leaves the model. Its
        sponsor pays any part of the premium that the assets do not cover, or takes any assets that
        are left. The buyer's solvency is not tested until the end of the year, so give the buyer
        the capital that it needs.

        Args:
            fund: A pension fund that has not been bought out.
            buyer: The firm that will pay the pensions, and bear their credit and longevity risk.
            price: The premium for each unit of the fund's `liabilities`.
        """
        if not (isinstance(fund, PensionFund) and fund.model is self.model and fund.retained):
            name = getattr(fund, "name", fund)
            raise InputError(f"transfer needs a fund that still has its scheme, not {name!r:.60}")
        self._check_trading(buyer)
        check(f"the price for {fund.name}", price, above=0, at_most=100)
        schemes, funds = self.context.schemes, self.context.fund_sheets
        offers = Offers.of([Offer(fund, fund.retained, fund.liabilities, price)])
        valuations, informed = schemes.hidden[offers.schemes], np.array([buyer.informed])
        reserved, no_quotes = np.where(informed, valuations, 1.0), np.zeros(1, dtype=int)
        deals = Deals(
            offers, [buyer], informed, valuations, reserved, offers.limits, no_quotes, {buyer: [0]}
        )
        self.industry.attribute("risk_transfer")
        before = funds.wealth()
        complete(deals, funds, schemes.law.variance, "transfers")
        self.industry.attribute("transfers")
        self.context.funds_outlay += before - funds.wealth()
        self.context.transfers.append(deals)

    def _check_trading(self, firm: Firm) -> None:
        if firm not in self.industry.firms:
            name = getattr(firm, "name", firm)
            raise InputError(
                f"{name!r:.60} is not a firm in the market, or has failed or been sold"
            )

    def sign(self, contract: Contract) -> None:
        """Check a new `contract`, and put it in force. Pay any premium through `ledger`."""
        if fault := _contract_error(contract, self.industry):
            raise InputError(f"a {type(contract).__name__} cannot be signed: {fault}")
        contract.sign(self.industry)


def _contract_error(contract: Contract, industry: Industry) -> str:
    """Return the reason why a user's new contract is invalid, or "" if it is valid."""
    hedger, taker, lots = cast(Any, contract.hedger), contract.taker, contract.ceded
    is_a_fund = isinstance(hedger, PensionFund) and hedger.retained
    if (
        hedger is taker
        or taker not in industry.firms
        or not (is_a_fund or hedger in industry.firms)
    ):
        return (
            "it needs a firm as taker and another firm or a fund as hedger, "
            "and neither may have failed or been sold"
        )
    if not isinstance(lots, Lots | None):
        return "what it cedes must be one item of the list that unhedged() returns"
    if lots and not (
        set(lots.schemes) == {hedger.scheme} if is_a_fund else lots.book in hedger.books
    ):
        return f"its lots are not those of its hedger, {hedger.name}"
    if lots and (lots.weights > lots.book.unhedged[lots.places] + NEGLIGIBLE).any():
        return "another contract already covers its lots"
    match contract.positions(industry.basis):
        case Position() as shed, Position() as taken if math.isfinite(sum(shed + taken)):
            pairs = (shed.value, -taken.value), (shed.exposure, -taken.exposure)
            if all(math.isclose(*pair) for pair in pairs):
                return ""
            return "the two sides' values must add up to 0, and so must their exposures"
    return "its positions must be two Positions, of finite numbers"
