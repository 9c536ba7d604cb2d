"""The columns of the yearly results table, declared once for tables, plots and the manual."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from longevity_common.units import (
    CALENDAR_YEAR,
    CHANCE,
    COUNT,
    COVER,
    FUNDING,
    INDEX,
    LOADING,
    MONEY,
    MONEY_A_YEAR,
    NO_UNIT,
    PER_UNIT,
    RATE,
    RUN_YEAR,
    SHARE,
    YEARS,
    Unit,
)


class Column(NamedTuple):
    """The declaration of a yearly result, or of an outcome that summarises a whole run."""

    name: str
    label: str
    unit: Unit = NO_UNIT
    over_years: Literal["sum", "mean", "pv_opening", "pv_close"] | Callable[..., Any] | None = None
    """How the yearly values are combined into one outcome per run, or None if they are not.

    "pv_opening" and "pv_close" give the present value of amounts that are dated at the start or at
    the end of each year. The outcomes that need a function are in `abm.outcomes`.
    """
    doc: str = ""
    short: str = ""
    """A heading for narrow tables, where the label is too long."""
    signed: bool = False
    """Whether its outcome can be negative."""
    error: Literal["usual", "rare", "replayed", "includes_defaults"] = "usual"
    """Which kind of confidence interval the outcome needs: see `runs.analysis.statistics`."""
    ratio_of: str = ""
    """For a ratio, the column that tracks its denominator. The ratio means little when that column
    is close to zero."""
    market: str = ""
    """The market whose `clear` method returns this column. In a year with no trade, the column is 0
    if it is an amount of money, and otherwise NaN."""
    plausible: tuple[float, float] = (0.0, float("inf"))
    """The range in which the peak of an observed series should lie. A peak outside it suggests that
    fractions and percentages have been mixed up."""

    @property
    def is_money(self) -> bool:
        return self.unit.style == "money"

    @property
    def heading(self) -> str:
        return self.short or self.label


_SECTORS = ("funds", "insurers", "consolidators", "reinsurers", "investors", "guarantor")
_SOURCES = ("sponsors", "shareholders", "members", "asset_returns", "guarantor", "other_business")
_TAILS = {"light": "a third smaller", "heavy": "50% larger"}
_FUNDING: dict[str, Any] = {"unit": FUNDING, "plausible": (0.1, 10)}

# fmt: off
_YEARLY = [
    Column("run", "Run", COUNT, doc="The number of the run, from 0"),
    Column("year", "Year of the run", RUN_YEAR, doc="The year of the run, from 0"),
    Column("calendar_year", "Year", CALENDAR_YEAR, doc="The calendar year"),
    Column("eta", "Capital requirement, η", PER_UNIT,
           doc="The capital requirement in force, as assets per unit of best estimate. When "
               "`eta` is `auto`, it is what the regime requires for an unreinsured annuity to a "
               "65-year-old"),
    Column("real_yield", "Real yield", RATE, plausible=(0.001, 0.3),
           doc="The real yield at the start of the year"),
    Column("price_index", "Price index", INDEX,
           doc="Consumer prices at the start of the year, relative to year 0"),
    Column("life_expectancy", "Life expectancy at 65", YEARS,
           doc="A 65-year-old's life expectancy, as it was expected at the start of the year"),
    Column("spread", "Insurers' spread", RATE,
           doc="What insurers' assets earn above the real yield, at the start of the year"),
    Column("price_against_gilts", "Price over the value on gilts", INDEX, ratio_of="volume",
           doc="The buyout price divided by the schemes' value when discounted at the real "
               "yield alone, without insurers' spread"),

    Column("funding", "Funding on best estimate", ratio_of="buyout_liabilities", **_FUNDING,
           doc="Funds' assets, swaps and buy-ins divided by their best estimate liabilities, "
               "before the auction"),
    Column("buyout_funding", "Buyout funding", ratio_of="buyout_liabilities", **_FUNDING,
           doc="Funds' assets, swaps and buy-ins divided by the cost of buying them out, before "
               "the auction"),
    Column("buyout_liabilities", "The cost of buying out all funds", MONEY,
           doc="The cost of buying out all funds, with their buy-ins, at this year's price"),
    Column("eta_new_business", "Assets that new business needs", PER_UNIT,
           doc="The assets that insurers need for each unit of new business, at their target "
               "solvency cover"),
    Column("floor_markup", "Lowest markup", PER_UNIT,
           doc="The lowest markup at which insurers would write new business"),
    Column("price", "Price", PER_UNIT, ratio_of="volume", plausible=(0.1, 10),
           doc="Premiums divided by volume. In a year with no deal, it is the price that a "
               "large deal would have paid"),
    Column("threshold", "Informed insurers' threshold", PER_UNIT,
           doc="The highest scheme valuation at which informed insurers buy, as a mean weighted "
               "by their shares of β"),
    Column("markup", "Markup", PER_UNIT,
           doc="The base price divided by the mean valuation of the schemes that informed "
               "insurers leave to uninformed insurers"),
    Column("volume", "Buyout volume", MONEY_A_YEAR, "sum", short="Volume",
           doc="The liabilities that insurers bought, by buyouts and buy-ins"),
    Column("premium", "Premiums", MONEY_A_YEAR, doc="The price times the volume"),
    Column("deals", "Deals", COUNT, "sum", doc="The number of buyouts and buy-ins"),
    Column("buy_in_volume", "Buy-ins", MONEY_A_YEAR, doc="The part of the volume that was buy-ins"),
    Column("informed_volume", "Informed insurers' volume", MONEY_A_YEAR, "sum",
           doc="The part of the volume that informed insurers bought"),
    Column("unmet_demand", "Unmet demand", MONEY_A_YEAR, "sum", short="Unmet",
           doc="The liabilities of funds that would have paid the price, but that no insurer "
               "could take on"),
    Column("priced_out", "Offers priced out", MONEY_A_YEAR, "sum",
           doc="The liabilities offered by funds that would not, or could not, pay the price"),
    Column("run_on", "Offers that run on", MONEY_A_YEAR, "sum",
           doc="The part of `priced_out` from funds that could afford their quotes, but chose "
               "to run on instead"),
    Column("capacity", "Spare capacity", MONEY, "mean",
           doc="The liabilities that insurers could take on with their capital above target "
               "cover, before the auction"),
    Column("opening_liabilities", "All pensions, before the auction", MONEY,
           doc="The pensions that funds, insurers and the guarantor hold, before the auction"),
    Column("insured", "Pensions insured", MONEY,
           doc="The pensions that insurers hold before the auction, at public best estimate"),
    Column("insured_share", "Share insured", SHARE, plausible=(0.001, 1),
           doc="`insured`, as a share of all pensions"),
    Column("total_capacity", "Capacity in money", MONEY, "mean",
           doc="The pensions already insured, plus spare capacity, which is capped at the "
               "pensions that funds still hold. It is empty when `insurers.fringe` is on"),
    Column("insurable_share", "Capacity", SHARE, plausible=(0.001, 1),
           doc="`total_capacity`, as a share of all pensions"),
    Column("spread_earned", "Spread earned", MONEY_A_YEAR, "pv_close",
           doc="The spread earned on all pensions that are insured after the auction, including "
               "those that the guarantor has taken over"),
    Column("informed_rent", "Informed insurers' rent", MONEY_A_YEAR, "sum", signed=True,
           doc="Informed insurers' gain from their information: their premiums at the base "
               "price, less the markup times the true value of their deals"),
    Column("funds_surplus", "Funds' surplus", MONEY_A_YEAR, "sum", signed=True,
           doc="The most that funds were willing to pay for the year's deals, less what they "
               "paid"),
    Column("concentration", "Concentration", INDEX, "mean",
           doc="The Herfindahl index of insurers' volumes"),
    Column("base_price", "Base price", PER_UNIT,
           doc="The market-wide price to which insurers add their own costs and margins when "
               "they quote"),
    Column("deal_costs", "Costs of deals", MONEY_A_YEAR,
           doc="What insurers spent on preparing quotes, plus their private costs on the deals "
               "that they won"),
    Column("yearly_capacity", "Yearly capacity", MONEY_A_YEAR, "mean",
           doc="A rough estimate of the volume that insurers could write each year at their "
               "lowest price"),
    *(Column(f"capacity_{part}", label, MONEY_A_YEAR,
             doc=f"The change in spare capacity since last year that came from {cause}")
      for part, label, cause in [
          ("earnings", "Earnings", "returns, deaths and the settlement of swaps"),
          ("run_off", "Books paid down", "the capital that is released as books are paid down"),
          ("transfer", "Risk transfer", "the capital relief that swaps and notes give"),
          ("new_business", "New business", "last year's deals"),
          ("equity_raised", "Equity raised", "new equity"),
          ("capital_returned", "Capital returned", "dividends and takeovers"),
          ("rule", "Rule and terms", "a new requirement, or new terms for new business"),
          ("yields", "Yields", "changes in the real yield"),
          ("shocks", "Shocks and crises", "credit losses and their downgrades, crashes, defaults, "
                                          "and all deaths in the year of a shock to death rates"),
          ("spreads", "Spreads", "changes in insurers' spread")]),

    Column("transferred", "Schemes transferred", MONEY_A_YEAR, "sum", short="Transfers",
           doc="The liabilities that user-defined markets moved by calling `transfer`. They are "
               "not counted in `volume`"),
    Column("funded_volume", "Funded reinsurance", MONEY_A_YEAR, "sum", market="funded",
           doc="The liabilities that insurers newly ceded by funded reinsurance"),
    Column("swap_volume", "Swap volume", MONEY_A_YEAR, "sum", short="Swaps", market="swaps",
           doc="The liabilities that funds and insurers newly swapped with reinsurers"),
    Column("fund_swap_volume", "Funds' own swaps", MONEY_A_YEAR, "sum", market="swaps",
           doc="The part of the swap volume that funds bought"),
    Column("swap_loading", "Reinsurers' loading", LOADING, ratio_of="swap_volume", market="swaps",
           doc="The mean loading on the year's swaps with reinsurers"),
    Column("retroceded", "Retroceded", MONEY_A_YEAR, market="retrocession",
           doc="The liabilities that reinsurers hedged with investors, multiplied by the share "
               "of their risk that the hedge removed"),
    *(column for form in ("static", "dynamic") for column in (
        Column(f"{form}_share", f"{form.title()} swaps", SHARE, market="retrocession",
               doc=f"The share of investors' new swaps that are {form}"),
        Column(f"{form}_loading", f"Investors' {form} loading", LOADING, ratio_of="retroceded",
               market="retrocession", doc=f"The mean loading on investors' new {form} swaps"))),
    Column("securitized", "Securitized", MONEY_A_YEAR, "sum", short="Notes", market="notes",
           doc="The liabilities that new notes cover"),
    Column("break_even_spread", "Notes' break-even spread", RATE, market="notes",
           doc="The spread at which the cost of the year's notes would equal the cost of the "
               "capital that they free"),

    Column("credit_loss", "Credit loss", SHARE,
           doc="The credit loss as a share of the annuity book, for an insurer with a credit "
               "exposure of 1"),
    Column("cover", "The median insurer's cover", COVER, short="Cover", ratio_of="liabilities",
           plausible=(0.2, 20),
           doc="The median of insurers' solvency cover (own funds divided by solvency capital) "
               "at the end of the year. An insurer that failed in the year counts as 0. The "
               "cover of a very small insurer, with under a tenth of the largest one's solvency "
               "capital, is capped at the highest cover among the larger insurers"),
    Column("net_worth", "Insurers' net worth", MONEY,
           doc="Insurers' assets less their requirement, at the start of the year"),
    Column("informed_net_worth", "Informed insurers' net worth", MONEY, "mean", signed=True,
           doc="The part of `net_worth` that belongs to informed insurers"),
    Column("dividends", "Insurers' dividends", MONEY_A_YEAR,
           doc="What insurers paid to their shareholders, as a positive amount"),
    Column("capital_raised", "Insurers' new equity", MONEY_A_YEAR, "sum",
           doc="What insurers raised from their shareholders"),
    Column("breaches", "Breaches", COUNT, "sum",
           doc="The number of insurers that fell below their capital requirement"),
    Column("insurers", "Insurers", COUNT, doc="Insurers that are active at the end of the year"),
    Column("entries", "New insurers", COUNT, doc="Insurers that entered the market"),
    Column("other_entries", "New reinsurers", COUNT, doc="Reinsurers that entered the market"),
    Column("exits", "Insurers sold", COUNT, doc="Insurers that were sold to a rival"),
    Column("in_run_off", "Insurers in run-off", COUNT,
           doc="Insurers that end the year below their requirement"),
    Column("defaults", "Insurers' defaults", COUNT, "sum", error="rare",
           doc="Insurers that defaulted"),
    Column("other_defaults", "Other defaults", COUNT, "sum", error="rare",
           doc="The number of firms other than insurers that defaulted"),
    Column("members_loss", "Members' loss, as counted", MONEY_A_YEAR, "sum", error="rare",
           doc="The shortfall of assets below best estimate at the insurers, and other holders "
               "of pensions, that defaulted in the year"),
    Column("skipped_failures", "Skipped failures", COUNT,
           doc="The number of firms named in `shocks.fail` that could not fail, because they "
               "had left the market or not yet entered it"),
    Column("other_capital_raised", "Reinsurers' new equity", MONEY_A_YEAR, "sum",
           doc="The equity raised by reinsurers and other firms that are not insurers. It "
               "excludes the capital that backers provide for offshore reinsurers' deals and "
               "for investors with unlimited capital"),

    Column("default_risk", "Chance of a default", CHANCE, "sum", error="replayed",
           doc="The probability that at least one insurer defaults this year. It is 0 in the "
               "years after a run's first default"),
    Column("yearly_default_risk", "A given insurer's yearly chance of failing", CHANCE, "mean",
           error="replayed",
           doc="The probability that a given insurer defaults this year, averaged over insurers"),
    Column("default_loss", "Loss through insurers", MONEY_A_YEAR, "pv_close", error="replayed",
           doc="The expected shortfall of the insurers, and other holders of pensions, that fail"),
    Column("guarantor_income", "Paid to the guarantor", MONEY_A_YEAR, "pv_close", signed=True,
           doc="What user-defined markets paid to the guarantor. It offsets the losses from "
               "defaults"),
    Column("sponsor_loss", "Loss through sponsors", MONEY_A_YEAR, "pv_close",
           doc="The expected shortfall of the funds whose sponsors fail"),
    Column("funds_gain", "Funds' gain", MONEY_A_YEAR, "pv_opening", short="Funds", signed=True,
           doc="The value to funds of the year's deals and swaps, less what funds paid for them"),
    Column("shareholders_gain", "Shareholders' gain", MONEY_A_YEAR, "pv_close", signed=True,
           short="Shareholders",
           doc="What the shareholders of all firms earned above the return that they require"),
    Column("capital_used", "Capital used", MONEY, "pv_close",
           doc="Shareholders' stake (assets less best estimate) in all solvent firms, at the "
               "start of the year"),
    Column("capital_charge", "Shareholders' charge", MONEY_A_YEAR,
           doc="The return above the real yield that shareholders require on `capital_used`"),
    *(Column(f"{tail}_tail_{kind}", f"{label}, with a {tail} tail", unit,
             doc=f"`default_{kind}`, reweighted as if the mean loss in a credit crisis were "
                 f"{size}")
      for tail, size in _TAILS.items()
      for kind, label, unit in [("risk", "Chance", CHANCE), ("loss", "Loss", MONEY_A_YEAR)]),

    Column("life_revision", "Revision to life expectancy", YEARS,
           doc="How far the year's deaths revised life expectancy at 65"),
    Column("sponsors_contributions", "Sponsors' contributions", MONEY_A_YEAR,
           doc="What sponsors paid towards deficits, apart from top-ups for buyouts"),
    Column("refunds", "Refunds", MONEY_A_YEAR, "sum",
           doc="The surplus that sponsors took back from ongoing funds"),
    Column("closing_funding", "Closing funding on best estimate", **_FUNDING,
           doc="`funding` at the end of the year, after sponsors' payments"),
    Column("closing_buyout_funding", "Closing buyout funding", **_FUNDING,
           doc="`buyout_funding` at the end of the year, after sponsors' payments"),
    Column("liabilities", "All pensions", MONEY, doc="All pensions, at the end of the year"),
    Column("uninsured", "Share not insured", SHARE, plausible=(0.01, 1),
           doc="The share of the schemes' pensions that funds still hold"),
    Column("opening_books_share", "Opening books' share", SHARE,
           doc="The share of insured pensions that comes from the annuities that insurers held "
               "at the start of the run"),
    *(Column(f"risk_{sector}", f"Risk borne by {sector}", MONEY,
             doc=f"The part of `liabilities` whose longevity risk lies with the {sector}")
      for sector in _SECTORS),
    *(Column(f"stress_{sector}", f"Loss in the stress to {sector}", MONEY,
             doc=f"What the regulatory longevity stress would cost the {sector}, before any "
                 "offset from other business") for sector in _SECTORS),
    Column("cash", "Cash", MONEY,
           doc="The total assets of funds and firms, including the principal of notes"),
    *(Column(f"from_{source}", f"Cash from {source.replace('_', ' ')}", MONEY,
             doc=f"The part of `cash` that has come from {source.replace('_', ' ')} so far")
      for source in _SOURCES),
]
# fmt: on
COLUMNS = {column.name: column for column in _YEARLY}
WHEN = ("run", "year", "calendar_year")
ADDED_INSURERS = ("volume", "profit", "opening_own_funds")
"""The columns of the firms table that the yearly table repeats for each insurer in `insurers.add`,
under names such as `volume_of_<name>`."""
OWN_FUNDS_SOURCES = [
    f"own_funds_{name}"
    for name in (
        "new_business",
        "longevity",
        "yields",
        "credit",
        "returns",
        "counterparties",
        "shareholders",
        "rules",
        "spreads",
    )
]
"""The columns of `firms.csv` that explain a change in own funds."""
