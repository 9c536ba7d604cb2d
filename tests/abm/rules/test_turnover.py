"""Entry and exit."""

import pytest

from abm import InputError, LongevityMarket, Scenario
from agents import InformedInsurer, Reinsurer, UninformedInsurer
from agents.insurer import Insurer

BASE = Scenario(years=10, funds={"count": 300})
STILL = {"insurers.entry_chance": 0.0, "insurers.exit_chance": 0.0}


def played(scenario, **options):
    model = LongevityMarket(scenario, **options)
    model.run_model()
    return model


@pytest.mark.parametrize("chance", [0.0, 1.0])
def test_the_market_comes_back_after_a_crash_sinks_every_insurer(chance):
    crash = {"shocks.asset_crash": 0.3, "shocks.asset_crash_year": 1, "funds.funding": 1.7}
    years = played(BASE.replace(crash, insurers={"entry_chance": chance})).history.years
    assert years["defaults"][1] >= 11
    assert (years["volume"][4:].sum() > 20) == (years["insurers"].iloc[-1] > 2) == bool(chance)


def test_newcomers_are_of_the_users_classes_and_pay_nothing_out_for_three_years():
    classes = [type("Own", (role,), {}) for role in (InformedInsurer, UninformedInsurer, Reinsurer)]
    keys = {"insurers.entry_chance": 1.0, "insurers.entry_scale": 1.0, "reinsurers.capital": 0.5}
    model = played(BASE.replace(STILL | keys), agent_classes=classes)
    new = [agent for agent in model.agents if " of 20" in agent.name]
    assert {type(firm) for firm in new} == set(classes)
    firms, years = model.history.firms, model.history.years
    assert years["entries"].sum() + years["other_entries"].sum() == len(new)
    for firm in new:
        rows = firms[firms["firm"] == firm.name]
        assert rows["net_worth"].iloc[0] == rows["capital_raised"].iloc[0] > 0
        assert not rows["dividends"].iloc[:4].any()


def test_nobody_enters_a_quiet_market():
    keys = {"insurers.entry_chance": 1.0, "funds.ready": 0.0}
    assert not played(BASE.replace(keys)).history.years[["entries", "other_entries"]].any(axis=None)


def test_a_named_firm_trades_from_its_year():
    firms = [{"name": "Old", "capital": 5.0}, {"name": "New", "capital": 7.0, "enters": 3}]
    history = played(BASE.replace(STILL, insurers={"firms": firms}, years=6)).history
    assert history.deals.query("insurer == 'New'")["year"].min() == 3
    assert history.firms.query("firm == 'New' and year == 3")["opening_net_worth"].item() == 7
    with pytest.raises(InputError, match="from year 0"):
        Scenario(insurers={"firms": firms[1:]})


@pytest.mark.parametrize("capital", [30.0, 0.0])
def test_an_insurer_that_wins_nothing_is_bought_by_one_that_can_afford_it(capital):
    class Idle(UninformedInsurer):
        def bids(self, offer, terms):
            return self.name != "Idle"

    firms = [
        {"name": "Big", "capital": capital + 0.5},
        {"name": "Idle", "capital": 3.0, "book": 50.0},
    ]
    keys = {"insurers.firms": firms, "insurers.exit_chance": 1.0, "payout": 0.0, "years": 3}
    keys |= {"insurers.raise_share": 0.0, "insurers.restore_pace": 0.0, "funds.ready": 0.02}
    sold, kept = (
        played(BASE.replace(STILL | keys | {"insurers.exit_chance": c}), agent_classes=[Idle])
        for c in (1.0, 0.0)
    )
    assert sold.history.years["exits"].tolist() == [0, 0, bool(capital)]
    if capital:
        (big,), (rival, idle) = sold._industry.of(Insurer), kept._industry.of(Insurer)
        price = idle.sheet.own_funds - kept.context.capital_cost.theta * 1.4 * idle.sheet.solvency
        assert sold.history.last_year["dividends"] == pytest.approx(price)
        assert big.assets == pytest.approx(rival.assets + idle.assets - price)
        assert big.best_estimate == pytest.approx(rival.best_estimate + idle.best_estimate)
        assert sold.history.firms.query("firm == 'Idle'")["status"].iloc[-1] == "sold"
