"""How firms manage their capital, and what that does to capacity."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, LongevityMarket, Scenario
from abm.scenario.forking import InForce
from abm.scenario.shocks import Conditions
from abm.world.streams import Streams
from abm.world.world import World
from agents import Reinsurer
from agents.accounts.balance_sheet import BalanceSheet, Position
from agents.accounts.book import Totals
from agents.capital_policy import CapitalPolicy
from agents.insurer import Insurer

BASE = Scenario(years=8, funds={"count": 300})
UNFUNDED = {"funded.max_share": 0.0, "funded.opening_share": 0.0}
ALIKE = UNFUNDED | {"insurers.exposure_spread": 0.0}
STEADY_PRICES = {"economy.inflation_volatility": 0.0}
CALM = BASE.replace(
    {"insurers.asset_volatility": 0.0, "insurers.crisis_chance": 0.0, "mortality.volatility": 0.0},
    economy={"yield_volatility": 0.0, "spread_volatility": 0.0},
)
POLICY = CapitalPolicy(1.4, 0.4, payout=0.5, return_idle=True, restore_pace=0.15, raise_above=0.02)


def played(scenario, run=0):
    model = LongevityMarket(scenario, run)
    model.run_model()
    return model.history


def covered(cover):
    return BalanceSheet(101 + 10 * cover, Totals(100), Position(), 1, 10)


@pytest.mark.parametrize(
    ("cover", "paid", "raised"),
    [(0.8, 0, 1.5), (1.5, 0, 1.0), (1.7, 0, 0), (1.8, 0, 0), (2.6, 4.0, 0)],
)
def test_a_firm_steers_its_cover_towards_the_range(cover, paid, raised):
    sheet = covered(cover)
    assert sheet.cover == pytest.approx(cover)
    assert POLICY.dividend(sheet, covered(11.3), 0) == pytest.approx(paid)
    assert POLICY.capital_call(sheet, 0) == pytest.approx(raised)


def test_capital_that_earns_a_rent_is_not_returned():
    assert POLICY.dividend(covered(2.6), covered(11.3), 0.03) == 0


def test_firms_open_with_their_books_and_their_net_worth():
    model = LongevityMarket(Scenario().replace(ALIKE))
    industry = model._industry
    assert sum(firm.sheet.book.value for firm in industry.of(Insurer)) == pytest.approx(330)
    assert sum(firm.sheet.contracts.exposure for firm in industry.of(Reinsurer)) == pytest.approx(
        264
    )
    assert sum(firm.net_worth for firm in industry.of(Insurer)) == pytest.approx(20)
    for firm in [*industry.of(Insurer), *industry.of(Reinsurer)]:
        assert firm.cover == pytest.approx(1.9, abs=0.05)


def test_an_opening_book_pays_out_its_best_estimate():
    scenario = CALM.replace({"years": 70, "funds.count": 20, "funds.ready": 0.0} | STEADY_PRICES)
    liabilities = LongevityMarket(scenario)._world.liabilities
    paid = []
    for _ in range(70):
        liabilities.advance(Conditions())
        paid.append(liabilities.table.paid[-1])
    assert paid @ 1.026 ** -np.arange(1, 71) == pytest.approx(330)


def test_named_firms_state_their_own_book_and_target():
    insurers = [
        {"name": "Bold", "capital": 3.0, "book": 50.0, "target_cover": 1.1, "reinsured": 0.5},
        {"name": "Wary", "capital": 3.0, "book": 50.0, "target_cover": 2.5},
        {"name": "New", "capital": 1.0},
    ]
    reinsurers = [{"name": "A", "capital": 5.0, "book": 60.0}, {"name": "B", "capital": 5.0}]
    scenario = CALM.replace({"insurers.firms": insurers, "reinsurers.firms": reinsurers})
    industry = LongevityMarket(scenario)._industry
    assert [firm.sheet.book.value for firm in industry.of(Insurer)] == pytest.approx([50, 50, 0])
    assert [firm.sheet.contracts.exposure for firm in industry.of(Reinsurer)] == pytest.approx(
        [60, 5]
    )
    firms = played(scenario).firms.set_index(["firm", "year"])
    assert firms.loc["Wary", "volume"][0] == 0 < firms.loc["Bold", "volume"][0]
    assert firms.loc["Wary", "cover"][7] > 2.5 > firms.loc["Bold", "cover"][7]
    with pytest.raises(InputError, match="books come to 600, but insurers cede only 65"):
        scenario.replace({"reinsurers.firms": [reinsurers[0] | {"book": 600.0}]})


def test_the_floor_recovers_all_of_the_cost_of_reinsurance():
    """With θ = 0, the markup at the floor is just what last year's swaps cost."""
    known = {"low": 0.9999, "high": 1.0001}
    history = played(
        BASE.replace(UNFUNDED | {"funds.hedge_from": 1e9}, theta=0.0, years=2, valuations=known)
    )
    swaps = history.swaps.query("year == 0")
    cost = (swaps["ceded"] * swaps["loading"]).sum() / swaps["size"].sum()
    assert history.years["floor_markup"][1] - 1 == pytest.approx(cost, rel=0.01)


def test_insurers_earn_the_spread_that_they_discount_by():
    """So a book in run-off earns nothing but the rate on the capital behind it."""
    keys = {"funds.ready": 0.0, "risk_transfer": False, "insurers.spread": 0.02, "years": 1}
    model = LongevityMarket(CALM.replace(keys | STEADY_PRICES))
    firm = model._industry.of(Insurer)[0]
    surplus = firm.assets - firm.best_estimate
    model.step()
    flows = model.history.firms.eval("dividends + capital_raised")[0]
    assert firm.assets - firm.best_estimate - flows == pytest.approx(1.02 * surplus)


def test_funds_will_pay_for_the_spread_that_they_cannot_earn():
    plain, wide = (LongevityMarket(BASE.replace({"insurers.spread": s})) for s in (0.0, 0.006))
    pensions = (
        plain._world.liabilities._members.pensions / wide._world.liabilities._members.pensions
    )
    for scheme in (0, 150, 299):
        fund = wide._funds.funds[scheme]
        gain = fund.willing_price() - fund.risk_premium - fund.running_costs + fund.run_on_value - 1
        assert gain == pytest.approx(1 / pensions[scheme] - 1)
        assert 0.03 < gain < 0.15


def test_one_credit_loss_in_200_years_is_the_asset_charge_and_returns_make_up_the_mean():
    scenario = Scenario(preset="paper", funds={"count": 1}, insurers={"crisis_chance": 0.02})
    firms = LongevityMarket(scenario)._industry.firms[:1]
    world = World(InForce(scenario), Streams(0, 0))
    world.liabilities.advance = lambda *shocks: None
    years = [world.advance(firms) for _ in range(40_000)]
    assert np.quantile([year.credit_loss for year in years], 0.995) == pytest.approx(0.06, rel=0.1)
    gains = np.array([year.firm_returns[firms[0]].on_book for year in years])
    assert abs(gains.mean()) < 3 * gains.std() / 200


def test_a_crisis_strikes_every_insurer_in_proportion_to_its_book():
    keys = ALIKE | {"funds.ready": 0.0, "years": 1}
    calm, struck = (played(CALM.replace(keys | {"insurers.crisis_chance": c})) for c in (0.0, 1.0))
    loss = (calm.firms["investment"] - struck.firms["investment"]).groupby(calm.firms["kind"]).sum()
    size = struck.years["credit_loss"][0] - 0.043
    assert loss[["informed", "uninformed", "reinsurer"]].tolist() == pytest.approx(
        [140 * size, 190 * size, 0]
    )


def test_each_part_of_capacity_answers_to_its_own_cause():
    """Each is set against the firms' own accounts, at the strain of the year before."""
    insurers = {"informed_capital": 12.0, "entry_chance": 0.0, "exit_chance": 0.0}
    history = played(CALM.replace(securitization="none", insurers=insurers))
    years = history.years
    strain = (years["eta_new_business"] - years["floor_markup"])[:-1].to_numpy()
    assert history.firms.query("kind in ('informed', 'uninformed')")["cover"].min() > 1.4
    later = years[1:]
    assert later["capacity_capital_returned"].to_numpy() * strain == pytest.approx(
        -years["dividends"][:-1]
    )
    assert later["capacity_equity_raised"].to_numpy() * strain == pytest.approx(
        years["capital_raised"][:-1]
    )
    assert (later[["capacity_earnings", "capacity_run_off"]] > 0).all(axis=None)
    assert (later["capacity_new_business"] < -later["capacity_transfer"].abs()).all()


def test_with_no_demand_capacity_falls():
    years = played(Scenario(funds={"ready": 0.001, "count": 300})).years
    assert years["capacity"][29] < years["capacity"][0] / 2


@pytest.mark.slow
def test_uk_keeps_to_the_ranges_that_it_was_calibrated_to():
    histories = [played(Scenario(), run) for run in range(20)]
    years, firms, swaps = (
        pd.concat(getattr(each, name) for each in histories) for name in ("years", "firms", "swaps")
    )
    early = years.query("year < 10").mean()
    assert 25 < early["volume"] < 60
    assert 150 < early["deals"] < 400
    assert 1.02 < early["price"] < 1.12
    assert 1.5 < early["cover"] < 2.6
    assert 0.6 < (early["swap_volume"] - early["fund_swap_volume"]) / early["volume"] < 0.95
    assert years.query("year == 29")["cover"].median() < 3
    insurers = firms.query("kind in ('informed', 'uninformed')")
    assert (insurers["status"] == "run_off").mean() < 0.03
    assert swaps.query("ceded > 0")["loading"].max() < 0.25


def test_a_firm_whose_capital_cancels_to_rounding_has_no_cover():
    assert np.isnan(BalanceSheet(50.0, Totals(45.0), Position(), 0.0, 3e-14).cover)
    assert BalanceSheet(5e-6, Totals(4e-6), Position(), 0.0, 1e-9).cover == pytest.approx(1000)
