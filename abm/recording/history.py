"""The tables that an episode leaves: by year, by firm and year, by deal and by swap."""

from collections.abc import Iterable, Sequence
from itertools import chain
from math import fsum, isnan, nan
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents import InformedInsurer, Investor, Reinsurer
from agents.firm import Firm, Status
from agents.fund_sheets import FundBalanceSheets, Holdings
from agents.insurer import Insurer
from agents.ledger import Outside
from markets.auction import AuctionOutcome
from markets.retrocession import Retrocession
from markets.supervision import Review
from markets.swap import Hedge
from markets.swaps_in_force import SwapsInForce

Row = dict[str, Any]
_DEAL_COLUMNS = (
    "run year calendar_year fund insurer informed kind share size price valuation reserved"
)
_SWAP_COLUMNS = "run year calendar_year hedger kind high size chosen ceded loading"
_SOURCES = {f"from_{account.name.lower()}": account for account in Outside}


class Opening(NamedTuple):
    """How things stood when the year's trading began."""

    eta: float
    real_yield: float
    price_index: float
    funds: Holdings


class Year(NamedTuple):
    """What each phase of a year did."""

    opening: Opening
    auction: AuctionOutcome
    capacity_parts: dict[str, float]
    hedges: list[Hedge]
    retrocessions: list[Retrocession]
    securitized: float
    credit_loss: float
    review: Review
    default_hazard: float
    """The chance that an insurer defaulted, given all of the year but its credit loss."""


class History:
    """Rows are kept as they come, and become pandas frames on request."""

    def __init__(
        self,
        run: int,
        start_year: int,
        firms: Sequence[Firm],
        funds: FundBalanceSheets,
        swaps: SwapsInForce,
    ) -> None:
        self._run, self._firms, self._funds, self._swaps = run, firms, funds, swaps
        self._start_year = start_year
        self._insurers = [firm for firm in firms if isinstance(firm, Insurer) and firm.supervised]
        self._deals: dict[str, list[Any]] = {name: [] for name in _DEAL_COLUMNS.split()}
        """Each column has a piece for each year."""
        self._swap_rows: list[tuple[Any, ...]] = []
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
        return pd.DataFrame({name: _joined(pieces) for name, pieces in self._deals.items()})

    @property
    def swaps(self) -> pd.DataFrame:
        return pd.DataFrame(self._swap_rows, columns=_SWAP_COLUMNS.split())

    @property
    def last_year(self) -> Row:
        return self.year_rows[-1] if self.year_rows else {}

    def record(self, year: Year) -> None:
        elapsed = len(self.year_rows)
        when = {"run": self._run, "year": elapsed, "calendar_year": self._start_year + elapsed}
        self._record_deals(when, year.auction)
        self._swap_rows += [
            (*when.values(), hedger.name, hedger.kind, *figures) for hedger, *figures in year.hedges
        ]
        bought = dict.fromkeys(self._firms, 0.0)
        sizes = year.auction.deals.offers.sizes.tolist()
        for buyer, places in year.auction.deals.by_buyer.items():
            bought[buyer] = sum([sizes[place] for place in places])
        self.year_rows.append(
            when
            | _opening_row(year.opening, year.auction.price)
            | _auction_row(year.auction, bought)
            | {f"capacity_{part}": change for part, change in year.capacity_parts.items()}
            | _transfer_row(year)
            | {"credit_loss": year.credit_loss}
            | self._solvency_row(year.review)
            | {"default_risk": 0.0 if self._any_default else year.default_hazard}
            | self._holders_row()
            | self._cash_row()
        )
        self._any_default |= self.last_year["defaults"] > 0
        self._firm_rows += [
            when | _firm_row(firm, bought[firm])
            for firm in self._firms
            if firm.status is not Status.DEFAULTED or firm in year.review.defaulted
        ]

    def _record_deals(self, when: Row, auction: AuctionOutcome) -> None:
        deals, offers = auction.deals, auction.deals.offers
        for_all = when | {"price": auction.price}
        columns = {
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
        for name, piece in columns.items():
            self._deals[name].append(piece)

    def _solvency_row(self, review: Review) -> Row:
        insurers = self._insurers
        informed = [firm for firm in insurers if isinstance(firm, InformedInsurer)]
        covers = [firm.cover for firm in insurers if firm.status is not Status.DEFAULTED]
        covers = [cover for cover in covers if not isnan(cover)]
        return {
            "cover": median(covers) if covers else nan,
            "net_worth": fsum(firm.opening_net_worth for firm in insurers),
            "informed_net_worth": fsum(firm.opening_net_worth for firm in informed),
            "dividends": abs(fsum(firm.changes["dividends"] for firm in insurers)),
            "capital_raised": fsum(firm.changes["capital_raised"] for firm in insurers),
            "breaches": sum(firm in insurers for firm in review.breached),
            "in_run_off": sum(firm.status is Status.RUN_OFF for firm in insurers),
            "defaults": sum(firm in insurers for firm in review.defaulted),
            "other_defaults": sum(firm not in insurers for firm in review.defaulted),
            "members_loss": review.members_loss,
        }

    def _holders_row(self) -> Row:
        """Who bears the longevity risk of the liabilities, at the end of the year."""
        funds = self._funds
        held = dict.fromkeys(["funds", "insurers", "reinsurers", "investors", "guarantor"], 0.0)
        held["funds"] = funds.liabilities.sum() - self._swaps.ceded_by_funds
        for firm in self._firms:
            held[_sector(firm)] += firm.book.totals.public + firm.net_position.exposure
        risks = {f"risk_{sector}": amount for sector, amount in held.items()}
        schemes = funds.table.value[: len(funds.retained)].sum()
        return {
            "liabilities": funds.table.value.sum(),
            "uninsured": funds.liabilities.sum() / schemes if schemes else 0.0,
            **risks,
        }

    def _cash_row(self) -> Row:
        balances = self._funds.ledger.balances
        sources = {name: 0.0 - balances.item(account) for name, account in _SOURCES.items()}
        return {"cash": balances[len(Outside) :].sum(), **sources}


def _joined(pieces: list[Any]) -> Any:
    """One column from its pieces, which are arrays of numbers or lists of text."""
    if pieces and isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    return list(chain.from_iterable(pieces))


def _sector(firm: Firm) -> str:
    if firm.status is Status.DEFAULTED:
        return "guarantor"
    return f"{firm.kind}s" if isinstance(firm, Reinsurer | Investor) else "insurers"


def _opening_row(opening: Opening, price: float) -> Row:
    funds = opening.funds
    cost, policies = price * (funds.uninsured + funds.bought_in), price * funds.bought_in
    return {
        "eta": opening.eta,
        "real_yield": opening.real_yield,
        "price_index": opening.price_index,
        "buyout_funding": (funds.assets + policies) / cost if cost > 0 else nan,
        "buyout_liabilities": cost,
    }


def _auction_row(auction: AuctionOutcome, bought: dict[Firm, float]) -> Row:
    deals, sizes = auction.deals, auction.deals.offers.sizes
    rents = auction.price - auction.markup * deals.valuations
    volume, price = fsum(bought.values()), auction.price
    return {
        "eta_new_business": auction.eta,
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
    return row | {"securitized": year.securitized}


def _weighted(pairs: Iterable[tuple[float, float]]) -> float:
    """The mean of values by their weights; NaN where there are none."""
    total = weights = 0.0
    for value, weight in pairs:
        total, weights = total + value * weight, weights + weight
    return total / weights if weights else nan


def _firm_row(firm: Firm, volume: float) -> Row:
    sheet = firm.balance_sheet()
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
        "net_worth": sheet.net_worth,
        "opening_net_worth": firm.opening_net_worth,
        **firm.changes,
    }
