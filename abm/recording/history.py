"""The tables that an episode leaves: by year, by firm and year, by deal and by swap."""

from collections.abc import Iterable
from itertools import chain
from math import fsum, isnan, nan
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.recording import exposures
from abm.recording.capacity import CapacityAccount
from abm.recording.causes import net_worth_by_cause, own_funds_by_source
from abm.recording.default_risk import DefaultRisk
from abm.recording.gains import ShareholdersAccount, buyout_shortfall, hedgers_worth
from abm.rules.turnover import Moves
from abm.scenario import Scenario
from abm.world.world import Outturn
from agents import InformedInsurer
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import Holder, Status
from agents.accounts.ledger import Outside
from agents.firm import Firm
from agents.insurer import Insurer
from longevity_common.arrays import Floats
from markets.auction.market import AuctionOutcome
from markets.auction.placement import Deals
from markets.securitization.market import Issue
from markets.supervision import Review
from markets.swaps.market import Hedge
from markets.swaps.retrocession import Retrocession

Row = dict[str, Any]
_DEAL_COLUMNS = (
    "run year calendar_year fund insurer informed kind share size price valuation reserved"
)
_SWAP_COLUMNS = "run year calendar_year hedger kind high size chosen ceded loading"
_SOURCES = {f"from_{account.name.lower()}": account for account in Outside}


class AtStake(NamedTuple):
    """As things stood just before the year's defaults."""

    risk: DefaultRisk
    hedgers_worth: float | None
    """None if no firm is about to fail."""


class Year(NamedTuple):
    """What each phase of a year did."""

    caught_out: list[Holder]
    """The firms that a new requirement put into run-off."""
    auction: AuctionOutcome
    ceded: float
    hedges: list[Hedge]
    retrocessions: list[Retrocession]
    issues: list[Issue]
    outturn: Outturn
    refunds: float
    at_stake: AtStake
    review: Review
    moves: Moves


class History:
    """Rows are kept as they come, and become pandas frames on request."""

    def __init__(
        self, run: int, scenario: Scenario, funds: FundBalanceSheets, cost_of_capital: float
    ) -> None:
        self._run, self._scenario, self._funds, self._industry = (
            run,
            scenario,
            funds,
            funds.industry,
        )
        self._capacity, self._cost_of_capital = CapacityAccount(), cost_of_capital
        self._shareholders = ShareholdersAccount(funds.industry, cost_of_capital)
        self._demands: list[tuple[Floats, Floats]] = []
        """The limits and the sizes of each year's offers."""
        self._deals: list[Row] = []
        """Each year's, in columns."""
        self._swap_rows: list[tuple[Any, ...]] = []
        self._exposure_rows: list[tuple[Any, ...]] = []
        self.year_rows: list[Row] = []
        self._firm_rows: list[Row] = []
        self._any_default = False

    @property
    def years(self) -> pd.DataFrame:
        return pd.DataFrame(self.year_rows)

    @property
    def firms(self) -> pd.DataFrame:
        return pd.DataFrame(self._firm_rows)

    @property
    def deals(self) -> pd.DataFrame:
        names = _DEAL_COLUMNS.split()
        return pd.DataFrame({name: _joined([year[name] for year in self._deals]) for name in names})

    @property
    def swaps(self) -> pd.DataFrame:
        return pd.DataFrame(self._swap_rows, columns=_SWAP_COLUMNS.split())

    @property
    def exposures(self) -> pd.DataFrame:
        return pd.DataFrame(self._exposure_rows, columns=exposures.COLUMNS.split())

    @property
    def last_year(self) -> Row:
        return self.year_rows[-1] if self.year_rows else {}

    def record(self, year: Year) -> None:
        """Add a year's rows, from its outcomes and the industry's journal, which it empties."""
        journal, self._industry.journal = self._industry.journal, []
        elapsed, start = len(self.year_rows), self._scenario.mortality.start_year
        when = {"run": self._run, "year": elapsed, "calendar_year": start + elapsed}
        self._deals.append(_deal_columns(when | {"price": year.auction.price}, year.auction.deals))
        self._swap_rows += [
            (*when.values(), hedger.name, hedger.kind, *figures)
            for hedger, *figures, _ in year.hedges
        ]
        self._demands.append((year.auction.offered.limits, year.auction.offered.sizes))
        bought: dict[Any, float] = year.auction.deals.volumes()
        self._exposure_rows += [
            (self._run, elapsed, *row) for row in exposures.exposures(self._industry)
        ]
        loss = year.outturn.credit_loss
        causes, sources = net_worth_by_cause(journal), own_funds_by_source(journal, loss)
        firms = {
            firm: when | _firm_row(firm, bought.get(firm, 0.0)) | causes[firm] | sources[firm]
            for firm in [*journal[0].sheets, *year.moves.entered]
        }
        self._firm_rows += firms.values()
        parts = self._capacity.close(journal, year.auction, year.outturn)
        self.year_rows.append(
            when
            | _opening_row(self._industry.basis.rule.eta, year)
            | _auction_row(year.auction, bought)
            | {f"capacity_{part}": change for part, change in parts.items()}
            | _transfer_row(year)
            | _notes_row(year.issues, self._cost_of_capital)
            | {"credit_loss": loss}
            | _solvency_row(year, firms)
            | self._gains_row(year)
            | self._closing_row(year)
            | self._holders_row()
            | self._cash_row()
        )
        self._any_default |= self.last_year["defaults"] > 0

    def _gains_row(self, year: Year) -> Row:
        """Funds gain as the year opens, and the rest falls at its end."""
        (risk, worth), funds = year.at_stake, self._funds
        gain = year.auction.funds_surplus + fsum(hedge.funds_gain for hedge in year.hedges)
        if worth is not None:
            gain += (hedgers_worth(funds) - worth) / (1 + year.outturn.real_yield)
        shortfall = buyout_shortfall(funds, year.auction.price)
        return {
            "default_risk": 0.0 if self._any_default else risk.of_any,
            "yearly_default_risk": risk.of_each,
            "default_loss": risk.loss,
            "sponsor_loss": self._scenario.funds.sponsor_failure * shortfall,
            "funds_gain": gain,
            "shareholders_gain": self._shareholders.close(year.outturn.real_yield),
        }

    def _closing_row(self, year: Year) -> Row:
        funds = self._funds.totals()
        return {
            "life_revision": year.outturn.life_revision,
            "refunds": year.refunds,
            "closing_funding": funds.funding(),
            "closing_buyout_funding": funds.funding(year.auction.price),
        }

    def _holders_row(self) -> Row:
        """Who bears the longevity risk of the liabilities, at the end of the year."""
        funds, industry = self._funds, self._industry
        uninsured, values = funds.liabilities.sum(), industry.basis.schemes.value
        schemes = values[: len(funds.retained)].sum()
        return {
            "liabilities": values.sum(),
            "uninsured": uninsured / schemes if schemes else 0.0,
            **exposures.by_sector(funds),
        }

    def _cash_row(self) -> Row:
        balances = self._funds.ledger.balances
        sources = {name: 0.0 - balances.item(account) for name, account in _SOURCES.items()}
        return {"cash": balances[len(Outside) :].sum(), **sources}


def _deal_columns(for_all: Row, deals: Deals) -> Row:
    offers = deals.offers
    return {
        **{name: np.full(len(offers.each), value) for name, value in for_all.items()},
        "fund": [offer.fund.name for offer in offers.each],
        "insurer": [buyer.name for buyer in deals.buyers],
        "informed": deals.informed,
        "kind": ["buy_in" if buy_in else "buyout" for buy_in in offers.buy_ins.tolist()],
        "share": offers.shares,
        "size": offers.sizes,
        "valuation": deals.valuations,
        "reserved": deals.reserved,
    }


def _joined(pieces: list[Any]) -> Any:
    """One column from its pieces, which are arrays of numbers or lists of text."""
    if pieces and isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    return list(chain.from_iterable(pieces))


def _solvency_row(year: Year, firms: dict[Firm, Row]) -> Row:
    insurers = {f: row for f, row in firms.items() if isinstance(f, Insurer) and f.supervised}
    rows, defaulted = insurers.values(), year.review.defaulted
    informed = [row for firm, row in insurers.items() if isinstance(firm, InformedInsurer)]
    covers = [row["cover"] for firm, row in insurers.items() if firm not in defaulted]
    covers = [cover for cover in covers if not isnan(cover)]
    failed = [firm for firm in insurers if firm in defaulted]
    return {
        "cover": median(covers) if covers else nan,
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
        "members_loss": fsum(-firm.sheet.surplus for firm in failed),
    }


def _opening_row(eta: float, year: Year) -> Row:
    funds, price = year.auction.funds, year.auction.price
    return {
        "eta": eta,
        "real_yield": year.outturn.real_yield,
        "price_index": year.outturn.price_index,
        "life_expectancy": year.outturn.life_expectancy,
        "funding": funds.funding(),
        "buyout_funding": funds.funding(price),
        "buyout_liabilities": funds.cost(price),
    }


def _auction_row(auction: AuctionOutcome, bought: dict[Firm, float]) -> Row:
    deals, sizes = auction.deals, auction.deals.offers.sizes
    rents = auction.price - auction.markup * deals.valuations
    volume, price = fsum(bought.values()), auction.price
    return {
        "eta_new_business": auction.need,
        "floor_markup": auction.floor,
        "price": price,
        "threshold": auction.threshold,
        "markup": auction.markup,
        "volume": volume,
        "premium": price * volume,
        "deals": len(sizes),
        "buy_in_volume": float(sizes.dot(deals.offers.buy_ins)),
        "informed_volume": float(sizes.dot(deals.informed)),
        "unmet_demand": auction.unplaced,
        "priced_out": float(auction.priced_out.sizes.sum()),
        "capacity": auction.capacity,
        "informed_rent": float(sizes.dot(deals.informed * rents)),
        "funds_surplus": auction.funds_surplus,
        "concentration": _weighted((part / volume, part) for part in bought.values() if part),
    }


def _transfer_row(year: Year) -> Row:
    hedges, passed_on = [hedge for hedge in year.hedges if hedge.ceded], year.retrocessions
    row = {
        "funded_volume": year.ceded,
        "swap_volume": fsum(hedge.ceded for hedge in hedges),
        "fund_swap_volume": fsum(h.ceded for h in hedges if not isinstance(h.hedger, Firm)),
        "swap_loading": _weighted((hedge.loading, hedge.ceded) for hedge in hedges),
        "retroceded": fsum(deal.volume * deal.risk_removed for deal in passed_on),
    }
    for kind in ("static", "dynamic"):
        row[f"{kind}_share"] = _weighted((deal.kind == kind, deal.volume) for deal in passed_on)
        row[f"{kind}_loading"] = _weighted(
            (d.loading, d.volume) for d in passed_on if d.kind == kind
        )
    return row


def _notes_row(issues: list[Issue], cost_of_capital: float) -> Row:
    freed = _weighted((issue.freed / issue.principal, issue.principal) for issue in issues)
    return {
        "securitized": fsum(issue.covered for issue in issues),
        "break_even_spread": cost_of_capital * freed,
    }


def _weighted(pairs: Iterable[tuple[float, float]]) -> float:
    """The mean of values by their weights; NaN where there are none."""
    total = weights = 0.0
    for value, weight in pairs:
        total, weights = total + value * weight, weights + weight
    return total / weights if weights else nan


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
