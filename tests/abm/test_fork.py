"""A fork is the market as it stands, under other keys from then on."""

import threading

import pandas as pd
import pytest

from abm import Countercyclical, InputError, InputWarning, LongevityMarket, Scenario
from abm.scenario import KEYS
from agents import PensionFund, UninformedInsurer
from runs import stress

UK = Scenario(years=5, funds={"count": 150})
PAPER = Scenario(preset="paper", years=5, securitization="tranche", funds={"count": 40})
TABLES = ("years", "firms", "deals", "swaps", "exposures")


def after(years, scenario=UK, **code):
    model = LongevityMarket(scenario, **code)
    for _ in range(years):
        model.step()
    return model


def assert_same_tables(one, other):
    for model in (one, other):
        model.run_model()
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(one.history, name), getattr(other.history, name), check_exact=True
        )


class Forgetful(PensionFund):
    """Keeps state of its own, and calls the usual rule."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.asked = []

    def equity_share(self):
        self.asked.append(self.model.year)
        return super().equity_share() / len(self.asked)


@pytest.mark.parametrize(
    ("scenario", "code"),
    [
        (UK, {}),
        (PAPER, {}),
        (UK.replace({"shocks.asset_crash": 0.1, "shocks.asset_crash_year": 1}), {}),
        (UK, {"agent_classes": [Forgetful], "eta_rule": Countercyclical()}),
    ],
)
@pytest.mark.parametrize("year", [0, 2])
def test_a_fork_with_no_change_has_its_parents_future_and_leaves_it_as_it_was(scenario, code, year):
    parent = after(year, scenario, **code)
    twin = parent.fork()
    parent.fork({"eta": 1.3, "funds.ready": 0.9, "payout": 1.0}).run_model()
    assert not set(twin.agents) & set(parent.agents)
    assert all(agent.model is twin for agent in twin.agents)
    assert_same_tables(twin, parent)
    assert_same_tables(parent, after(0, scenario, **code))


@pytest.mark.parametrize(
    ("keys", "scheduled"),
    [
        ({"eta": 1.08}, {"eta_schedule": [[2, 1.08]]}),
        ({"funded.charge": 0.1}, {"funded.schedule": [[2, 0.1]]}),
        ({"funds.equity_share": 0.7}, {"funds.schedule": [[2, 0.7, 0.85]]}),
        ({"regime": {"cost_of_capital": 0.06, "taper": 1.0}}, {"regime.schedule": [[2, 0.06, 1]]}),
        ({"shocks": {"pandemic": 1.0, "pandemic_year": 3}},) * 2,
    ],
)
def test_a_change_from_now_on_is_the_same_change_scheduled(keys, scheduled):
    calm = UK.replace({"economy.yield_volatility": 0.0})
    assert_same_tables(after(2, calm).fork(keys), after(0, calm.replace(scheduled)))


@pytest.mark.filterwarnings("ignore:the credit loss")
@pytest.mark.parametrize(
    "keys", [{"cost_of_capital": 0.06}, {"asset_charge": 0.08}, {"stress": 0.3}]
)
def test_under_a_number_for_eta_a_tougher_regime_is_tougher(keys):
    usual, tough = after(1), after(1).fork({"regime": keys})
    for model in (usual, tough):
        model.step()
    assert tough.history.last_year["floor_markup"] > usual.history.last_year["floor_markup"]
    assert tough.history.firms.query("year == 1")["policy"].sum() < 0


def another_value(key, field):
    value = UK.get(key)
    if options := field.choices:
        return next(option for option in options if option != value)
    if isinstance(value, bool):
        return not value
    return value + 1 if isinstance(value, int) else 0.7 * value or 0.01


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the credit loss")
def test_every_key_that_a_fork_takes_acts_as_it_would_from_the_start():
    """With no opening books and η set by the regime, year 0 is the same either way."""
    bare = {"insurers.informed_book": 0.0, "insurers.uninformed_book": 0.0, "eta": "auto"}
    scenario = UK.replace(bare | {"years": 2, "funds.count": 60, "funds.ready": 0.3})
    tested_above = ("shocks.", "eta", "regime.")
    opened, taken = LongevityMarket(scenario), []
    for key, field in KEYS.items():
        if isinstance(UK.get(key), list) or key.startswith(tested_above) or UK.get(key) == "":
            continue
        if isinstance(UK.get(key), str) and not field.choices:
            continue
        keys = {key: another_value(key, field)}
        try:
            twin = opened.fork(keys)
        except InputError:
            continue
        taken.append(key)
        fresh = LongevityMarket(scenario.replace(keys))
        for model in (twin, fresh):
            model.run_model()
        pd.testing.assert_frame_equal(twin.history.years, fresh.history.years, obj=key)
    assert len(taken) > 55


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"funds.count": 10}, "funds.count: it only describes the funds"),
        ({"insurers": {"informed": 2}}, "insurers.informed: it only describes the firms"),
        ({"seed": 3}, "fixed for the whole run"),
        ({"rate": 0.0}, "shocks.yield_change"),
        ({"shocks": {"pandemic": 1.0, "pandemic_year": 1}}, "has passed: set it to 2 or later"),
        ({"shocks.asset_crash": 0.0}, "struck in year 0"),
        ({"eat": 1.1}, "did you mean eta"),
        ("eta", "keys with values"),
    ],
)
def test_a_key_that_cannot_change_is_refused_with_the_reason(keys, message):
    model = after(2, UK.replace(shocks={"asset_crash": 0.01, "asset_crash_year": 0}))
    with pytest.raises(InputError, match=message):
        model.fork(keys)


def test_a_fork_changes_only_the_traits_whose_keys_change():
    class Bold(UninformedInsurer):
        def __init__(self, *arguments, **traits):
            super().__init__(*arguments, **traits)
            self.risk_aversion = 1.0

    twin = after(1, agent_classes=[Bold]).fork({"insurers.target_cover": 1.2, "funds.count": 150})
    traits = {(firm.risk_aversion, firm.policy.target) for firm in twin.agents_by_type[Bold]}
    assert traits == {(1.0, 1.2)}


def test_a_new_target_cover_is_a_part_of_the_change_in_capacity():
    twin = after(2).fork({"insurers.target_cover": 1.2})
    twin.run_model()
    years = twin.history.years
    parts = years.filter(like="capacity_").sum(axis=1).to_numpy()
    assert parts == pytest.approx(years["capacity"].diff().fillna(0))


def test_what_cannot_be_copied_is_shared_with_a_warning():
    model = after(1)
    model.lock = threading.Lock()
    with pytest.warns(InputWarning, match="LongevityMarket.lock cannot be copied"):
        assert model.fork().lock is model.lock


def test_a_stress_asks_the_forks_own_funds():
    class Halved(PensionFund):
        def equity_share(self):
            return super().equity_share() / 2

    def fall(**code):
        funding = stress(UK, equity_crash=0.4, **code).funds["funding"]
        return 1 - funding.iloc[-1] / funding.iloc[0]

    assert (fall(agent_classes=[Halved]), fall()) == pytest.approx((0.03, 0.06))
