"""Firms listed by name. A key that one leaves out takes its section's value."""

from abm.scenario.base import MAX_MONEY, MAX_NAME, ONE_LINE, Section, key


class NamedFirm(Section):
    name: str = key(..., "Its name", min_length=1, max_length=MAX_NAME, pattern=ONE_LINE)
    capital: float = key(..., "Its opening net worth", ge=0, le=MAX_MONEY)


class NamedReinsurer(NamedFirm):
    risk_aversion: float | None = key(None, "Its g", ge=0.001, le=1e5)
    asset_volatility: float | None = key(None, "Of its assets", ge=0, le=0.5)
    payout: float | None = key(None, "Its payout", ge=0, le=1)
    buffer: float | None = key(None, "Its buffer", ge=0, le=10)
    target_cover: float | None = key(None, "Its target cover", ge=1, le=5)
    book: float | None = key(None, "The annuities that it holds at the start", ge=0, le=MAX_MONEY)


class NamedInsurer(NamedReinsurer):
    informed: bool = key(False, "Whether it learns valuations at auction")
    reinsured: float | None = key(None, "The share of its book that swaps cover", ge=0, le=1)
    weight: float | None = key(
        None, "Its weight in sharing out β; by default, its capital", gt=0, le=MAX_MONEY
    )


class NamedInvestor(NamedFirm):
    risk_aversion: float | None = key(None, "Its g", ge=0, le=1e5)
    ambiguity: float | None = key(None, "Its doubt about life expectancy", ge=0, le=0.98)
    spread: float | None = key(None, "The spread that it asks", ge=0, le=1)
