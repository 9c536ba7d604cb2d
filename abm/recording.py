"""The tables that an episode leaves: by year, by firm and year, and by deal."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from agents.firm import Firm, Status
from agents.fund import Register
from agents.insurer import InformedInsurer, Insurer
from agents.ledger import Outside
from markets.auction import AuctionOutcome
from markets.supervision import Review

Row = dict[str, Any]
_DEAL_COLUMNS = [
    "run", "year", "fund", "insurer", "informed", "share", "size", "price", "valuation", "reserved"
]  # fmt: skip


class History:
    """Rows are kept as they come, and become pandas frames on request."""

    def __init__(self, run: int, firms: Sequence[Firm], register: Register) -> None:
        self._run, self._firms, self._register = run, firms, register
        self._insurers = [firm for firm in firms if isinstance(firm, Insurer)]
        self._year_rows: list[Row] = []
        self._firm_rows: list[Row] = []
        self._auctions: list[AuctionOutcome] = []

    @property
    def years(self) -> pd.DataFrame:
        return pd.DataFrame(self._year_rows)

    @property
    def firms(self) -> pd.DataFrame:
        return pd.DataFrame(self._firm_rows)

    @property
    def deals(self) -> pd.DataFrame:
        rows = [
            (
                *(self._run, year, offer.fund.name, insurer.name),
                *(isinstance(insurer, InformedInsurer), offer.share, offer.size, auction.price),
                *(valuation, reserved),
            )
            for year, auction in enumerate(self._auctions)
            for offer, insurer, valuation, reserved, _ in auction.deals
        ]
        return pd.DataFrame(rows, columns=_DEAL_COLUMNS)

    def record(
        self, year: int, eta: float, auction: AuctionOutcome, securitized: float, review: Review
    ) -> None:
        self._auctions.append(auction)
        bought = dict.fromkeys(self._firms, 0.0)
        for deal in auction.deals:
            bought[deal.insurer] += deal.offer.size
        when = {"run": self._run, "year": year}
        self._year_rows.append(
            when
            | {"eta": eta}
            | _auction_row(auction, bought)
            | {"securitized": securitized}
            | self._solvency_row(review)
            | self._accounts_row()
        )
        self._firm_rows += [
            when | _firm_row(firm, bought[firm])
            for firm in self._firms
            if firm.status is not Status.DEFAULTED or firm in review.defaulted
        ]

    def _solvency_row(self, review: Review) -> Row:
        insurers = [firm for firm in self._insurers if firm.supervised]
        informed = [firm for firm in insurers if isinstance(firm, InformedInsurer)]
        return {
            "net_worth": sum(firm.opening_net_worth for firm in insurers) + 0.0,
            "informed_net_worth": sum(firm.opening_net_worth for firm in informed) + 0.0,
            "dividends": 0.0 - sum(firm.changes["dividends"] for firm in insurers),
            "capital_raised": sum(firm.changes["capital_raised"] for firm in insurers) + 0.0,
            "breaches": sum(firm in insurers for firm in review.breached),
            "in_run_off": sum(firm.status is Status.RUN_OFF for firm in insurers),
            "defaults": sum(firm in insurers for firm in review.defaulted),
            "members_loss": review.members_loss,
        }

    def _accounts_row(self) -> Row:
        register = self._register
        balances = register.ledger.balances
        return {
            "liabilities": register.table.value.sum(),
            "insured": sum(firm.book.totals.public for firm in self._insurers) + 0.0,
            "cash": balances[len(Outside) :].sum(),
            **{f"from_{account.name.lower()}": 0.0 - balances[account] for account in Outside},
        }


def _auction_row(auction: AuctionOutcome, bought: dict[Firm, float]) -> Row:
    informed = [deal for deal in auction.deals if isinstance(deal.insurer, InformedInsurer)]
    volume = sum(bought.values())
    return {
        "price": auction.price,
        "threshold": auction.threshold,
        "markup": auction.markup,
        "volume": volume,
        "deals": len(auction.deals),
        "informed_volume": sum(deal.offer.size for deal in informed) + 0.0,
        "unmet_demand": sum(offer.size for offer in auction.unplaced) + 0.0,
        "priced_out": sum(offer.size for offer in auction.priced_out) + 0.0,
        "capacity": auction.capacity,
        "informed_rent": 0.0
        + sum(d.offer.size * (auction.price - auction.markup * d.valuation) for d in informed),
        "funds_surplus": sum(deal.surplus for deal in auction.deals) + 0.0,
        "concentration": sum((part / volume) ** 2 for part in bought.values())
        if volume
        else np.nan,
    }


def _firm_row(firm: Firm, volume: float) -> Row:
    assets, best_estimate, requirement = firm.balance_sheet()
    return {
        "firm": firm.name,
        "kind": firm.kind,
        "status": firm.status.value,
        "volume": volume,
        "assets": assets,
        "best_estimate": best_estimate,
        "requirement": requirement,
        "net_worth": assets - requirement,
        "opening_net_worth": firm.opening_net_worth,
        **firm.changes,
    }
