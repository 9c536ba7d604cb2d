"""The results tables of a run: by year, by firm and year, by deal and by swap."""

from collections.abc import Sequence
from copy import copy, deepcopy
from itertools import chain
from math import fsum, isnan, nan, prod
from statistics import median
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from abm.columns import COLUMNS
from abm.outcomes import RESERVED
from abm.recording import exposures, following
from abm.recording.capacity import CapacityAccount, Holdings
from abm.recording.causes import net_worth_by_cause, own_funds_by_source
from abm.recording.default_risk import TAILS, DefaultRisk, likelihood_ratio
from abm.recording.gains import ShareholdersAccount, shortfall_on_gilts
from abm.recording.watching import Watch
from abm.rules.turnover import Moves
from abm.setup.marketplace import Trading
from abm.world.world import Outturn
from agents.accounts.holder import Holder, Status
from agents.accounts.ledger import Outside
from agents.firm import Firm
from longevity_common.arrays import Floats
from longevity_common.errors import InputError
from markets.market import MarketContext
from markets.outcomes import Deals, Row
from markets.supervision import Review

TABLES = {
    "years": "",
    "firms": "",
    "deals": "run year calendar_year fund insurer informed kind share size price valuation "
    "reserved quotes",
    "swaps": "run year calendar_year hedger kind high size chosen ceded loading",
    "exposures": "run year holder counterparty kind liabilities value stress_gain",
    "offers": "run year size_from offers deals priced_out run_on",
    "added_funds": "run year calendar_year fund liabilities funding quote insured sold "
    "best_quote choice contribution refund top_up",
    "funds": "run year fund liabilities funding outcome",
}
"""The names of the tables in a `History`, with the columns of each table that can be empty."""
_SOURCES = {f"from_{account.name.lower()}": account for account in Outside}
# A firm is small if it needs under this share of the capital that the largest needs.
_SMALL_FIRM = 0.1


class BeforeDefaults(NamedTuple):
    """How things stood just before the year's defaults."""

    risk: DefaultRisk
    absent: int
    """How many of the firms that a shock names were not in the market."""


class Year(NamedTuple):
    """What each phase of a year did."""

    caught_out: list[Holder]
    """The firms that a new requirement put into run-off."""
    trading: Trading
    outturn: Outturn
    before_defaults: BeforeDefaults
    review: Review
    moves: Moves


class History:
    """The tables of one run. Rows are kept as they come, and become pandas frames on request."""

    def __init__(self, run: int, context: MarketContext, own_markets: Sequence[str] = ()) -> None:
        self.run, self._context, self._funds = run, context, context.fund_sheets
        self._industry = self._funds.industry
        self._capacity, self._shareholders = CapacityAccount(), ShareholdersAccount(self._industry)
        self.demands: list[tuple[Floats, Floats]] = []
        """For each year, the highest price that each offer would pay, and the offers' sizes."""
        self._deals: list[Row] = []
        """Each year's deals, in columns."""
        self._swap_rows: list[tuple[Any, ...]] = []
        self._exposure_rows: list[tuple[Any, ...]] = []
        self.year_rows: list[Row] = []
        self._firm_rows: list[Row] = []
        self._fund_columns: list[Row] = []
        self._offer_rows: list[tuple[Any, ...]] = []
        self._added_fund_rows: list[Row] = []
        self.only_years = False
        """Whether to record only the yearly table, which is all that a study needs."""
        self.watch: Watch | None = None
        self._any_default, self._own_markets = False, own_markets
        self._own_columns: Row = {}
        """The columns that user-defined markets have returned so far, each mapped to NaN."""
        self._crises: list[float] = []
        """The loss in each credit crisis so far, as a multiple of the mean loss in a crisis."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copy the lists of rows, but not the rows, which never change."""
        twin = memo[id(self)] = copy(self)
        for name, value in vars(self).items():
            setattr(twin, name, list(value) if isinstance(value, list) else deepcopy(value, memo))
        return twin

    @property
    def years(self) -> pd.DataFrame:
        return pd.DataFrame(self.year_rows)

    @property
    def firms(self) -> pd.DataFrame:
        return pd.DataFrame(self._firm_rows)

    @property
    def deals(self) -> pd.DataFrame:
        return _frame(self._deals, TABLES["deals"])

    @property
    def funds(self) -> pd.DataFrame:
        return _frame(self._fund_columns, TABLES["funds"])

    @property
    def swaps(self) -> pd.DataFrame:
        return pd.DataFrame(self._swap_rows, columns=TABLES["swaps"].split())

    @property
    def exposures(self) -> pd.DataFrame:
        return pd.DataFrame(self._exposure_rows, columns=TABLES["exposures"].split())

    @property
    def offers(self) -> pd.DataFrame:
        return pd.DataFrame(self._offer_rows, columns=TABLES["offers"].split())

    @property
    def added_funds(self) -> pd.DataFrame:
        return pd.DataFrame(self._added_fund_rows, columns=TABLES["added_funds"].split())

    def note_funds(self) -> None:
        """Record the funds' position before the auction. Only run 0 keeps a sample of funds."""
        self._holdings = Holdings.of(self._funds)
        self._added_before = following.added_funds(
            self._context, self.watch.fund if self.watch else ""
        )
        is_sampled = not (self.run or self.only_years)
        self._funds_before = following.standing(self._funds) if is_sampled else None

    @property
    def last_year(self) -> Row:
        return self.year_rows[-1] if self.year_rows else {}

    def year_columns(self) -> dict[str, list[Any]]:
        """Return the table of years as lists. A user's column is NaN until it is first given."""
        return {name: [row.get(name, nan) for row in self.year_rows] for name in self.last_year}

    def record(self, year: Year) -> None:
        """Add a year's rows, from its outcomes and the industry's journal."""
        journal, trading, auction = self._industry.journal, year.trading, year.trading.auction
        elapsed, start = len(self.year_rows), self._context.scenario.mortality.start_year
        when = {"run": self.run, "year": elapsed, "calendar_year": start + elapsed}
        outturn, bought = year.outturn, auction.row()
        present = dict.fromkeys(chain(*(each.sheets for each in journal), year.moves.entered))
        with_owners = [each for each in journal if each.cause in ("dividends", "capital_raised")]
        causes = net_worth_by_cause(with_owners if self.only_years else journal)
        firms = {f: when | _firm_row(f, auction.volumes.get(f, 0.0)) | causes[f] for f in present}
        for deal in trading.transfers:
            firms[deal.buyers[0]]["volume"] += deal.offers.sizes.item()
        transferred = fsum(deal.offers.sizes.item() for deal in trading.transfers)
        if not self.only_years:
            self._record_details(year, when, firms)
        parts = self._capacity.close(journal, auction, outturn)
        # The fringe needs no capital, so with one there is no limit to measure.
        spare = nan if self._context.scenario.insurers.fringe else auction.capacity
        row = (
            when
            | {"eta": self._industry.basis.rule.eta}
            | {
                name: getattr(outturn, name)
                for name in ("real_yield", "price_index", "life_expectancy")
            }
            | self._spread_row(auction.price)
            | bought
            | self._holdings.row(spare, bought["volume"] + transferred)
            | {"transferred": transferred}
            | {f"capacity_{part}": change for part, change in parts.items()}
            | trading.columns
            | {"credit_loss": outturn.credit_loss}
            | _solvency_row(year, firms)
            | self._gains_row(year, bought["funds_surplus"] + trading.funds_gain)
            | self._closing_row(year)
        )
        if taken := [name for name in trading.own_columns if name in RESERVED]:
            raise InputError(
                f"the tables already use the name {taken[0]}: give your column another"
            )
        added = following.added_insurers(self._context.scenario, firms.values())
        own = self._own_columns | trading.own_columns
        self.year_rows.append({name: row[name] for name in COLUMNS} | added | own)
        self._own_columns = dict.fromkeys(own, nan)
        self._any_default |= row["defaults"] > 0

    def _record_details(self, year: Year, when: Row, firms: dict[Firm, Row]) -> None:
        """Complete the firms' rows, and add this year's rows to every table except `years`."""
        industry, auction, place = self._industry, year.trading.auction, (self.run, when["year"])
        self._deals.append(_deal_columns(when, auction.deals))
        self._deals += [_deal_columns(when, deal, "transfer") for deal in year.trading.transfers]
        self._swap_rows += [
            (*when.values(), hedger.name, hedger.kind, *figures)
            for hedger, *figures, _ in year.trading.hedges
        ]
        self.demands.append((auction.offered.limits, auction.offered.sizes))
        self._exposure_rows += [(*place, *row) for row in exposures.exposures(industry)]
        self._offer_rows += [(*place, *row) for row in following.offers_by_size(auction)]
        self._added_fund_rows += [
            when | following.after(row, year.trading) for row in self._added_before
        ]
        if self._funds_before is not None:
            columns = following.sample(self._context, self._funds_before, year.trading)
            count = len(columns["fund"])
            self._fund_columns.append(
                {n: np.full(count, when[n]) for n in ("run", "year")} | columns
            )
        sources = own_funds_by_source(industry.journal, year.outturn.credit_loss, self._own_markets)
        recognised = 1 - industry.basis.rule.unrecognised
        for firm, row in firms.items():
            row |= sources[firm] | {"sector": firm.sector}
            row |= following.shareholders_row(firm, sources[firm])
            row["matching_adjustment"] = recognised * firm.sheet.matching_adjustment
            row |= {"spendable": firm.spendable, "quotes": len(auction.quotes.get(firm, ()))}
            row["pensions_paid"] = firm.sheet.book.paid
            row["breached"] = firm in year.caught_out or firm in year.review.breached
        self._firm_rows += firms.values()

    def _spread_row(self, price: float) -> Row:
        """Return the spread at the auction, and the price relative to pensions valued on gilts."""
        basis, funds = self._industry.journal[0].new_basis, len(self._funds.retained)
        value, on_gilts = (
            basis.schemes.value[:funds].sum(),
            basis.schemes.value_at_rate[:funds].sum(),
        )
        return {
            "spread": basis.spread,
            "price_against_gilts": price * value / on_gilts if on_gilts else nan,
        }

    def _gains_row(self, year: Year, funds_gain: float) -> Row:
        """Date funds' gains at the start of the year, and other amounts at its end."""
        risk, trading, context = year.before_defaults.risk, year.trading, self._context
        real_yield, shortfall = year.outturn.real_yield, shortfall_on_gilts(self._funds)
        funds_gain += fsum(deal.funds_surplus for deal in trading.transfers)
        return {
            "default_risk": 0.0 if self._any_default else risk.of_any,
            "yearly_default_risk": risk.of_each,
            "default_loss": risk.loss + _members_loss(trading.late_failures),
            "guarantor_income": (1 + real_yield) * trading.guarantor_income,
            "sponsor_loss": context.scenario.funds.sponsor_failure * shortfall,
            "funds_gain": funds_gain,
            **self._shareholders.close(real_yield, context.capital_cost.yearly),
            **self._other_tails_row(risk, year.outturn.crisis_loss),
        }

    def _other_tails_row(self, risk: DefaultRisk, crisis_loss: float) -> Row:
        """Return the year's default risk under the alternative credit tails.

        Each figure is weighted by the likelihood ratio of the run's past crises under that tail.
        """
        row = {}
        for (name, factor), (chance, loss) in zip(TAILS.items(), risk.in_other_tails, strict=True):
            weight = prod(likelihood_ratio(size, factor) for size in self._crises)
            row[f"{name}_risk"] = 0.0 if self._any_default else weight * chance
            row[f"{name}_loss"] = weight * loss
        if crisis_loss:
            self._crises.append(crisis_loss / self._context.scenario.insurers.crisis_loss)
        return row

    def _closing_row(self, year: Year) -> Row:
        """Return the funding, the bearers of longevity risk and the cash at the year's end."""
        funds, totals = self._funds, self._funds.totals()
        values, balances = self._industry.basis.schemes.value, funds.ledger.balances
        schemes = values[: len(funds.retained)].sum()
        insured = values.sum() - totals.uninsured
        return {
            "life_revision": year.outturn.life_revision,
            "sponsors_contributions": funds.paid_by_sponsors["contribution"].sum(),
            "refunds": 0.0 - funds.paid_by_sponsors["refund"].sum(),
            "closing_funding": totals.funding(),
            "closing_buyout_funding": totals.funding(year.trading.auction.price),
            "liabilities": values.sum(),
            "uninsured": totals.uninsured / schemes if schemes else 0.0,
            "opening_books_share": values[len(funds.retained) :].sum() / insured
            if insured > 0
            else 0.0,
            **exposures.by_sector(funds),
            "cash": balances[len(Outside) :].sum(),
            **{name: 0.0 - balances.item(account) for name, account in _SOURCES.items()},
        }


def _deal_columns(for_all: Row, deals: Deals, kind: str = "buyout") -> Row:
    offers = deals.offers
    return {
        **{name: np.full(len(offers.each), value) for name, value in for_all.items()},
        "fund": [offer.fund.name for offer in offers.each],
        "insurer": [buyer.name for buyer in deals.buyers],
        "informed": deals.informed,
        "kind": ["buy_in" if buy_in else kind for buy_in in offers.buy_ins.tolist()],
        "share": offers.shares,
        "size": offers.sizes,
        "valuation": deals.valuations,
        "price": deals.prices,
        "reserved": deals.reserved,
        "quotes": deals.quotes,
    }


def _frame(years: list[Row], names: str) -> pd.DataFrame:
    return pd.DataFrame({name: _joined([year[name] for year in years]) for name in names.split()})


def _joined(pieces: list[Any]) -> Any:
    """Join one column from its pieces, which are arrays of numbers or lists of text."""
    if pieces and isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    return list(chain.from_iterable(pieces))


def _solvency_row(year: Year, firms: dict[Firm, Row]) -> Row:
    insurers = {f: row for f, row in firms.items() if f.sector == "insurers" and f.supervised}
    rows, defaulted = insurers.values(), year.review.defaulted
    informed = [row for firm, row in insurers.items() if firm.informed]
    failed = [firm for firm in insurers if firm in defaulted]
    return {
        "cover": _median_cover(
            [row | {"cover": 0.0} if f in failed else row for f, row in insurers.items()]
        ),
        "net_worth": fsum(row["opening_net_worth"] for row in rows),
        "informed_net_worth": fsum(row["opening_net_worth"] for row in informed),
        "dividends": abs(fsum(row["dividends"] for row in rows)),
        "capital_raised": fsum(row["capital_raised"] for row in rows),
        "breaches": sum(firm in insurers for firm in year.caught_out + year.review.breached),
        "insurers": sum(firm.active for firm in insurers),
        "entries": sum(firm in insurers for firm in year.moves.entered),
        "other_entries": sum(firm not in insurers for firm in year.moves.entered),
        "exits": len(year.moves.sold),
        "in_run_off": sum(firm.status is Status.RUN_OFF for firm in insurers),
        "defaults": len(failed),
        "other_defaults": len(defaulted) - len(failed),
        "members_loss": _members_loss(defaulted),
        "skipped_failures": year.before_defaults.absent,
        "other_capital_raised": fsum(
            row["capital_raised"] for firm, row in firms.items() if firm not in insurers
        ),
    }


def _members_loss(failed: Sequence[Firm]) -> float:
    return fsum(-firm.sheet.surplus for firm in failed if firm.guaranteed)


def _median_cover(rows: list[Row]) -> float:
    """Return the median cover, with small firms' cover capped at the highest of the others.

    The cap is needed because a firm with almost no book has a huge cover.
    """
    rows = [row for row in rows if not isnan(row["cover"])]
    if not rows:
        return nan
    least = _SMALL_FIRM * max(row["solvency_capital"] for row in rows)
    highest = max(row["cover"] for row in rows if row["solvency_capital"] >= least)
    return median(min(row["cover"], highest) for row in rows)


def _firm_row(firm: Firm, volume: float) -> Row:
    sheet = firm.sheet
    return {
        "firm": firm.name,
        "kind": firm.kind,
        "status": firm.status.value,
        "volume": volume,
        "assets": sheet.assets,
        "best_estimate": sheet.best_estimate,
        "requirement": sheet.requirement,
        "risk_margin": sheet.margin,
        "solvency_capital": sheet.solvency,
        "cover": sheet.cover,
        "own_funds": sheet.own_funds,
        "net_worth": sheet.net_worth,
        "opening_net_worth": firm.opening.net_worth,
    }
