"""Firms and funds that are listed by name. A key that one leaves out takes its section's value."""

from typing import Self

from pydantic import model_validator

from abm.scenario.base import MAX_NAME, ONE_LINE, Section, key
from longevity_common.errors import MAX_MONEY

MAX_MEMBERS = 100_000_000


class NamedFirm(Section):
    name: str = key(..., "The firm's name", min_length=1, max_length=MAX_NAME, pattern=ONE_LINE)
    capital: float = key(..., "The firm's net worth at the start", ge=0, le=MAX_MONEY)


class NamedReinsurer(NamedFirm):
    risk_aversion: float | None = key(None, "The firm's risk aversion g", ge=0.001, le=1e5)
    asset_volatility: float | None = key(
        None, "The yearly volatility of the firm's assets", ge=0, le=0.5
    )
    payout: float | None = key(
        None, "The share of its excess capital that the firm pays out in a year", ge=0, le=1
    )
    buffer: float | None = key(
        None, "The width of the firm's range of cover, above its target", ge=0, le=10
    )
    target_cover: float | None = key(None, "The firm's target cover", ge=1, le=5)
    book: float | None = key(
        None, "The annuities that the firm holds at the start", ge=0, le=MAX_MONEY
    )
    enters: int | None = key(
        None, "The year in which it starts to trade, if not year 0", ge=0, le=200
    )

    @model_validator(mode="after")
    def _newcomers_have_no_book(self) -> Self:
        if self.enters and self.book:
            raise ValueError("a firm that enters later cannot have a book")
        return self


class NamedInsurer(NamedReinsurer):
    informed: bool = key(False, "Whether the insurer learns valuations at auction")
    reinsured: float | None = key(
        None, "The share of the insurer's book that is reinsured by swaps", ge=0, le=1
    )
    credit_exposure: float | None = key(
        None, "What it loses in a crisis, against the usual insurer", ge=0, le=10
    )
    weight: float | None = key(
        None,
        "The insurer's weight when β is shared out; by default, its capital",
        gt=0,
        le=MAX_MONEY,
    )


class NamedInvestor(NamedFirm):
    risk_aversion: float | None = key(None, "The investor's risk aversion g", ge=0, le=1e5)
    ambiguity: float | None = key(
        None, "The share by which the investor thinks life expectancy may be off", ge=0, le=0.98
    )
    spread: float | None = key(
        None, "The yearly spread that the investor asks on a note's principal", ge=0, le=1
    )


class AddedFund(Section):
    name: str = key(..., "The fund's name", min_length=1, max_length=MAX_NAME, pattern=ONE_LINE)
    liabilities: float | None = key(None, "Its best estimate", ge=1e-9, le=MAX_MONEY)
    assets: float | None = key(None, "Its assets", ge=0, le=MAX_MONEY)
    funding: float | None = key(None, "Its assets per unit of best estimate", gt=0, le=10)
    members: int | None = key(None, "The number of its members", ge=1, le=MAX_MEMBERS)
    mean_age: float | None = key(None, "Their mean age", ge=35, le=95)
    closed: bool = key(True, "Whether it is closed to accrual, and so may sell")
    ready: float | None = key(None, "The chance that it is ready to sell in a year", ge=0, le=1)
    risk_aversion: float | None = key(None, "Its risk aversion g", ge=0.001, le=1e5)
    equity_share: float | None = key(None, "The share of its assets in equities", ge=0, le=1)
    hedge_ratio: float | None = key(None, "The share that tracks its liabilities", ge=0, le=1)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if not (self.liabilities or self.assets):
            raise ValueError("a fund needs liabilities or assets above 0")
        if None not in (self.liabilities, self.assets, self.funding):
            raise ValueError("give two of liabilities, assets and funding, and not all three")
        return self
