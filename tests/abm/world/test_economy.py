"""Yields, equities and prices, and all that is revalued when they move."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from abm.inputs.economy_file import read_economy
from abm.scenario.shocks import Conditions
from abm.world.economy import Economy
from abm.world.streams import Streams
from agents.insurer import Insurer
from markets.swaps.contracts import StaticSwap
from runs import Results, run, sweep

STILL = Scenario(
    years=4,
    economy={"yield_volatility": 0.0, "inflation_volatility": 0.0, "spread_volatility": 0.0},
    funds={"count": 300},
    insurers={"asset_volatility": 0.0, "crisis_chance": 0.0},
)
PATH = (
    "year,real_yield,equity_return,inflation\n2024,0.01,,\n2025,-0.005,0.1,0.04\n2026,0.03,-0.2,0\n"
)


def played(scenario, years=None, **options):
    model = LongevityMarket(scenario, **options)
    for _ in range(years or scenario.years):
        model.step()
    return model


def shocked(scenario, change, year=0):
    return scenario.replace(shocks={"yield_change": change, "yield_change_year": year})


def cash_flows(model, schemes, shares):
    """By hand, from the living members and their death rates."""
    lives = model._world.liabilities
    ahead = np.arange(model.year, 120)
    flows = np.zeros(len(ahead))
    for scheme, share in zip(schemes, shares, strict=True):
        if scheme == lives.count:
            groups = zip(lives._members.ages, lives._members.in_force[0], strict=True)
        else:
            ages = lives._members.ages[lives._members.cohorts[:, scheme]]
            groups = zip(
                ages, lives._members.alive[:, scheme] * lives._members.pensions[scheme], strict=True
            )
        for age, pensions in groups:
            rates = lives.projection.central_rates(age + ahead, 2025 + ahead, lives._trend)
            flows += share * pensions * np.exp(-np.cumsum(rates)) * (age + ahead >= 65)
    return flows


@pytest.mark.parametrize("change", [0.02, -0.04])
def test_a_book_is_worth_its_cash_flows_at_the_new_yield(change):
    model = played(shocked(STILL, change, year=1), years=2)
    book = model._industry.of(Insurer)[0].book
    flows = cash_flows(model, book.schemes, book.shares * book.beliefs)
    assert len(book) > 1
    discounts = (1.026 + change) ** -np.arange(1, len(flows) + 1)
    assert book.totals(model._industry.basis.schemes).value == pytest.approx(
        flows @ discounts, rel=1e-9
    )


def test_a_swap_struck_at_best_estimate_is_worth_only_its_loading_at_any_yield():
    quiet = STILL.replace({"funds.ready": 0.0, "mortality.volatility": 0.01})
    model = played(shocked(quiet, -0.03), years=2)
    swaps = [swap for swap in model._industry.contracts if isinstance(swap, StaticSwap)]
    assert len(swaps) == 33
    basis = model._industry.basis
    for swap in swaps:
        floating = swap.assumed.totals(basis.schemes).value
        assert abs(swap.positions(basis)[1].value) < 1e-3 * floating
        assert basis.present_value(swap.leg)[0] == pytest.approx(floating, rel=1e-3)


def test_a_note_keeps_its_place_against_its_pensions_and_its_principal_stays_in_escrow():
    scarce = STILL.replace({"swaps": "none", "insurers.target_cover": 1.6})
    scarce = scarce.replace(funded={"max_share": 0.0, "opening_share": 0.0})
    flat, moved = (played(shocked(scarce, change), years=1) for change in (0.0, -0.02))
    pairs = list(zip(*(m._industry.contracts for m in (flat, moved)), strict=True))
    old, new = (model._industry.basis.schemes for model in (flat, moved))
    assert pairs
    for before, after in pairs:
        factor = after.design.lots.totals(new).value / before.design.lots.totals(old).value
        assert factor > 1.15
        assert after.design.principal == pytest.approx(factor * before.design.principal)
        assert moved._industry.ledger.balance(after.escrow) == pytest.approx(after.design.principal)


def test_a_lasting_rise_cuts_liabilities_by_their_duration_and_raises_funding_and_cover():
    flat, risen = (played(shocked(STILL, change), years=1) for change in (0.0, 0.02))
    schemes = np.arange(301)
    flows = cash_flows(flat, schemes, np.ones(301))
    terms = np.arange(1, len(flows) + 1)
    duration = (terms * flows) @ 1.036**-terms / (flows @ 1.036**-terms)  # Half-way.
    ratio = risen.history.years["liabilities"][0] / flat.history.years["liabilities"][0]
    assert ratio == pytest.approx((1.026 / 1.046) ** duration, rel=0.002)
    assert 0.03 < risen.history.years["cover"][0] - flat.history.years["cover"][0] < 0.3
    for model in (flat, risen):
        model.run_model()
    assert risen.history.years["real_yield"].tolist() == pytest.approx([0.02, 0.04, 0.04, 0.04])
    assert risen.history.years["buyout_funding"][1] > flat.history.years["buyout_funding"][1] + 0.02


@pytest.mark.parametrize(("hedge_ratio", "moves"), [(1.0, False), (0.5, True)])
def test_only_a_fully_hedged_fund_keeps_its_funding(hedge_ratio, moves):
    scenario = STILL.replace(funds={"hedge_ratio": hedge_ratio, "ready": 0.0, "repair_share": 0.0})
    flat, risen = (
        np.array([f.assets / f.liabilities for f in played(shocked(scenario, c), 1)._funds.funds])
        for c in (0.0, 0.02)
    )
    assert (risen > 1.01 * flat).all() if moves else risen == pytest.approx(flat)


def test_fully_matched_firms_keep_their_cover():
    keys = {"matched": 1.0, "buffer": 5.0, "restore_pace": 0.0}
    flat, fallen = (
        played(shocked(STILL.replace(insurers=keys), c), years=1).history.firms.query(
            "kind != 'investor'"
        )
        for c in (0.0, -0.03)
    )
    assert (fallen["solvency_capital"] > 1.3 * flat["solvency_capital"]).all()
    assert fallen["cover"].to_numpy() == pytest.approx(flat["cover"].to_numpy())


def test_the_draws_have_the_laws_that_the_keys_give():
    scenario = Scenario()
    economy, rows = Economy(scenario, Streams(0, 0)), []
    for _ in range(20_000):
        opening, prices = economy.real_yield, economy.price_index
        excess = economy.advance(scenario, Conditions()) * (1 + opening)
        rows.append((opening, economy.real_yield - opening, excess, economy.price_index / prices))
        economy.price_index = 1.0
    levels, steps, excess, inflation = np.transpose(rows)
    assert levels.mean() == pytest.approx(0.02, abs=0.002)
    assert np.polyfit(levels, steps, 1)[0] == pytest.approx(-0.1, abs=0.01)
    assert np.std(steps + 0.1 * levels) == pytest.approx(0.007, rel=0.02)
    assert (excess.mean(), excess.std()) == pytest.approx((0.035, 0.159), abs=0.004)
    assert (inflation.mean(), inflation.std()) == pytest.approx((1.03, 0.0155), abs=0.0005)


def test_an_equity_crash_takes_its_share_of_the_equities():
    funds = {"ready": 0.0, "repair_share": 0.0, "equity_share": 0.6, "asset_volatility": 0.0}
    calm = STILL.replace({"economy.equity_volatility": 0.0}, funds=funds)
    crash = calm.replace(shocks={"equity_crash": 0.5, "equity_crash_year": 0})
    opening = LongevityMarket(calm)._funds.sheets.assets
    lost = played(calm, 1)._funds.sheets.assets - played(crash, 1)._funds.sheets.assets
    assert lost == pytest.approx(0.5 * 0.6 * 1.055 * opening)


def test_a_file_sets_the_path_and_later_years_are_drawn_as_they_would_be(tmp_path):
    (tmp_path / "path.csv").write_text(PATH)
    drawn = Scenario(years=5, funds={"count": 50})
    free, years = (
        played(s).history.years
        for s in (drawn, drawn.replace({"economy.file": tmp_path / "path.csv"}))
    )
    assert years["calendar_year"].tolist() == list(range(2025, 2030))
    assert years["real_yield"][:3].tolist() == [0.01, -0.005, 0.03]
    assert years["price_index"][:3].tolist() == pytest.approx([1, 1.04, 1.04])
    gaps = (years["real_yield"] - free["real_yield"])[2:].to_numpy()
    assert gaps[1:] == pytest.approx(0.9 * gaps[:-1])


@pytest.mark.slow
def test_the_file_is_kept_with_the_results_and_reaches_workers(tmp_path, unrendered):
    (path := tmp_path / "path.csv").write_text(PATH)
    scenario = STILL.replace({"economy.file": path, "funds.count": 20})
    swept = sweep(scenario, {"beta": [0.2, 0.5]}, runs=1, workers=2)
    results = run(scenario, out=tmp_path / "out")
    path.unlink()
    pd.testing.assert_frame_equal(run(Results.load(tmp_path / "out").scenario).years, results.years)
    assert swept.years["real_yield"].tolist() == 2 * results.years["real_yield"].tolist()


@pytest.mark.parametrize(
    "text",
    [
        PATH,
        "Year;Real yield;Equity return;Inflation\n2026;3%;−20 %;0\n2025;-0,5%;10%;4%\n2024;1%;;\n",
        "year,real yield (%),equities %,inflation_pct\n2024,1,,\n2025,-0.5,10,4\n2026,3,-20,0\n",
    ],
)
def test_percentages_are_read_where_they_are_marked(tmp_path, text):
    (tmp_path / "e.csv").write_text(text, encoding="utf-8")
    path = read_economy(tmp_path / "e.csv", 2025)
    assert path.real_yields == pytest.approx([0.01, -0.005, 0.03])
    assert [*path.equity_returns, *path.inflation] == pytest.approx([0.1, -0.2, 0.04, 0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.03,", "2,", "line 4: 2 in the column real_yield .* write 2% or 0.02"),
        ("0.1,", "10%,", "line 4: -0.2 in the column equity_return has no % sign"),
        ("2026", "2027", "line 4: the year 2027 follows 2025: add a row for 2026"),
        ("2026", "2025", "line 4: a duplicate row"),
        ("2024,0.01,,\n", "", "runs from 2025 .line 2. to 2026, and has no row for 2024"),
        ("0.04", "", "line 3: the column inflation has no number"),
        ("0.04", "high", "line 3: 'high' in the column inflation is not a number"),
        ("inflation", "inflaton", "did you mean inflation"),
    ],
)
def test_a_faulty_path_is_refused_by_its_cell(tmp_path, old, new, message):
    (tmp_path / "e.csv").write_text(PATH.replace(old, new))
    with pytest.raises(InputError, match=message):
        run(STILL.replace({"economy.file": tmp_path / "e.csv"}))


def test_a_path_of_yields_alone_leaves_the_rest_to_be_drawn():
    with pytest.warns(InputWarning, match="no column equity_return or inflation"):
        path = read_economy(pd.DataFrame({"year": [2024, 2025], "real_yield": [0.0, 0.01]}), 2025)
    assert (len(path.real_yields), len(path.inflation)) == (2, 0)


def test_uk_2007_follows_the_record_and_knows_no_later_mortality():
    model = played(Scenario(preset="uk-2007", years=19, funds={"count": 200}))
    years = model.history.years.set_index("calendar_year")
    assert years.loc[[2007, 2022, 2025], "real_yield"].tolist() == [0.012, -0.025, 0.017]
    assert years.loc[2009, "price_index"] == pytest.approx(1.043 * 1.04)
    assert model._world.liabilities.projection.model.years[1] == 2006
    assert years.loc[2024, "eta"] < years.loc[2023, "eta"] - 0.04
    assert not years[["securitized", "retroceded"]].any(axis=None)


def test_a_start_within_the_mortality_data_is_pointed_out():
    with pytest.warns(
        InputWarning, match="year 0 is 2010, but mortality is fitted to data up to 2019"
    ):
        LongevityMarket(STILL.replace({"mortality.start_year": 2010}))
