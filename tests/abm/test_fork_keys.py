"""A fork's keys take effect, or the fork says why not."""

import warnings

import numpy as np
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from abm.scenario import KEYS
from abm.scenario.shocks import SHOCKS
from agents import UninformedInsurer
from markets import Market

# Every rule has work to do here within three years, and every schedule is under way.
BUSY = Scenario(
    years=4,
    eta="auto",
    eta_schedule=[[0, 1.12], [3, 1.13]],
    regime={"schedule": [[0, 0.05, 0.95]]},
    funded={"schedule": [[0, 0.04]]},
    funds={
        "count": 150,
        "ready": 0.25,
        "funding_spread": 0.3,
        "refund_from": 0,
        "schedule": [[0, 0.3, 0.7]],
    },
    insurers={
        "informed": 2,
        "uninformed": 4,
        "concentration": 5.0,
        "informed_capital": 5.0,
        "uninformed_capital": 6.0,
        "crisis_chance": 0.7,
        "crisis_loss": 0.005,
    },
    reinsurers={"capital": 0.1},
    investors={"spread": 0.002},
)
UK_2007 = Scenario(preset="uk-2007", years=23, funds={"count": 80})
pytestmark = pytest.mark.filterwarnings("ignore:the credit loss")


def after(years, scenario, **code):
    model = LongevityMarket(scenario, **code)
    for _ in range(years):
        model.step()
    return model


def years_of(model):
    model.run_model()
    return model.history.years


@pytest.fixture(scope="module")
def busy():
    model = after(1, BUSY)
    return model, years_of(model.fork())


@pytest.fixture(scope="module")
def uk_in_2026():
    return after(19, UK_2007)


def other_values(name):
    """Yield changes to a key: first a mild one, and then to the ends of its range."""
    key, value = KEYS[name], BUSY.get(name)
    if name.removeprefix("shocks.") in (*SHOCKS, "fail"):
        size = ["Informed 1"] if name == "shocks.fail" else key.bounds["le"] / 4
        yield {name: size, f"{name}_year": 1}
    elif key.replaces:
        yield {name: [[1, *(1.03 * cell for cell in value[0][1:])]]}
    elif isinstance(value, bool):
        yield {name: not value}
    elif name == "eta":
        yield {name: 1.2}
    elif key.choices:
        yield from ({name: choice} for choice in key.choices if choice != value)
    else:
        ends = [type(value)(end) for side, end in key.bounds.items() if side in ("ge", "le")]
        mild = value + 2 if isinstance(value, int) else 0.9 * value or 0.3
        yield from ({name: other} for other in (mild, *ends) if other != value)


@pytest.mark.parametrize("name", [name for name, key in KEYS.items() if not key.fixed])
def test_every_key_that_a_fork_accepts_changes_the_future_or_gets_a_warning(name, busy):
    model, unchanged = busy
    for keys in other_values(name):
        with warnings.catch_warnings(record=True, action="always") as caught:
            twin = model.fork(keys)
        is_idle = any(f"{name} has no effect" in str(each.message) for each in caught)
        if is_idle or not years_of(twin).equals(unchanged):
            assert not is_idle or years_of(twin).equals(unchanged), "the warning is false"
            return
    pytest.fail(f"{name} had no effect, and the fork did not say so")


def test_every_other_key_is_refused_with_its_reason(busy):
    for name, key in KEYS.items():
        if key.fixed and isinstance(BUSY.get(name), float) and not name.startswith("valuations"):
            with pytest.raises(InputError, match=f"cannot change {name}: it "):
                busy[0].fork({name: 0.9 * BUSY.get(name) or 0.01})


def test_every_number_is_phased_in_from_the_value_in_force_without_leaving_its_range(busy):
    scheduled = {"eta": 1.12 + 0.01 / 3, "regime.cost_of_capital": 0.05, "regime.taper": 0.95}
    scheduled |= {"funded.charge": 0.04, "funds.equity_share": 0.3, "funds.hedge_ratio": 0.7}
    keys = {
        name: min(key.bounds.get("ge", 0) + 0.2, key.bounds.get("le", 0.9))
        for name, key in KEYS.items()
        if type(BUSY.get(name)) is float and not key.fixed and not name.startswith("shocks")
    }
    keys |= {"eta": 1.2, "insurers.crisis_loss": 0.01, "funds.refund_above": 1.5}
    twin = busy[0].fork(keys, phase_in=2)
    for passed in range(3):
        twin.step()
        for name, end in keys.items():
            start = scheduled.get(name, BUSY.get(name))
            assert twin.assumptions.get(name) == pytest.approx(start + (end - start) * passed / 2)


def test_under_auto_a_number_for_eta_is_what_standard_business_needs_that_year(uk_in_2026):
    usual = years_of(uk_in_2026.fork()).iloc[19]
    same, raised = (
        years_of(uk_in_2026.fork({"eta": usual["eta"] + rise})).iloc[19] for rise in (0, 0.03)
    )
    assert same["capacity"] == pytest.approx(usual["capacity"])
    assert raised["eta"] == usual["eta"] + 0.03
    assert raised["capacity"] < 0.8 * usual["capacity"]
    scheduled = LongevityMarket(UK_2007.replace(eta_schedule=[[19, raised["eta"]]]))
    assert years_of(scheduled)["capacity"][19] == raised["capacity"]


def test_eta_is_phased_in_from_auto(uk_in_2026):
    start = years_of(uk_in_2026.fork())["eta"][19]
    etas = years_of(uk_in_2026.fork({"eta": 1.2}, phase_in=3))["eta"][19:]
    assert etas.tolist() == pytest.approx(np.linspace(start, 1.2, 4))


def test_a_key_wins_over_its_own_column_of_a_schedule_even_at_the_scenarios_own_value(uk_in_2026):
    assert UK_2007.regime.cost_of_capital == 0.06  # The schedule has since lowered it.
    twin = uk_in_2026.fork({"regime.cost_of_capital": 0.06})
    assert twin.assumptions.regime.schedule == [[17, 0.06, 0.9]]
    assert years_of(twin)["eta"][19] > years_of(uk_in_2026.fork())["eta"][19]


@pytest.mark.parametrize("phase_in", [0, 1])
def test_a_schedule_that_the_fork_gives_takes_over_from_its_key(busy, phase_in):
    twin = busy[0].fork({"eta": 1.2, "eta_schedule": [[3, 1.15]]}, phase_in=phase_in)
    assert years_of(twin)["eta"].tolist()[2:] == [1.2, 1.15]
    with pytest.warns(InputWarning, match="eta has no effect here: .* after year 1"):
        busy[0].fork({"eta": 1.2, "eta_schedule": [[1, 1.15]]})


class Entrant(Market):
    def open_books(self):
        self.add_firm(UninformedInsurer, "Entrant", 1.0)

    def clear(self, auction):
        return {"crash": self.scenario.shocks.asset_crash}


def test_a_users_firms_follow_a_fork_and_their_markets_see_a_shock():
    keys = {"insurers.target_cover": 1.1, "insurers.pass_through": 1.0}
    twin = after(1, BUSY, market_classes=[Entrant]).fork(keys)
    assert {firm.policy.target for firm in twin.agents_by_type[UninformedInsurer]} == {1.1}
    twin.shock("asset_crash", 0.01)
    assert years_of(twin)["crash"].tolist() == [0, 0.01, 0.01, 0.01]


def test_refunds_are_not_phased_out_or_in_through_a_low_threshold(busy):
    assert busy[1]["refunds"][1:].all()
    stopped = busy[0].fork({"funds.refund_above": 0.0}, phase_in=2)
    stopped.step()
    at_once, slowly = (stopped.fork({"funds.refund_above": 1.35}, phase_in=n) for n in (0, 2))
    assert not years_of(stopped)["refunds"][1:].any()
    assert years_of(slowly).equals(years_of(at_once))


def test_a_shock_in_years_of_life_is_phased_in_to_its_whole_size():
    model = LongevityMarket(years=6, funds={"count": 20}, mortality={"volatility": 0.0})
    twin = model.fork({"shocks": {"life_years": 3.0, "life_years_year": 0}}, phase_in=3)
    added = years_of(twin)["life_expectancy"] - years_of(model)["life_expectancy"]
    assert added.tolist() == pytest.approx([0, 0, 1, 2, 3, 3], abs=0.03)


def test_rounding_never_takes_a_phased_key_out_of_its_range():
    model = LongevityMarket(years=4, funds={"count": 20})
    for end in (0.1, 0.2, 0.7):
        twin = model.fork({"regime.reach": end}, phase_in=3)
        twin.run_model()
        assert twin.assumptions.regime.reach == end
    with pytest.raises(InputError, match="phase_in must be a whole number"):
        model.fork({"eta": 1.1}, phase_in=2.0)


def test_a_shock_with_no_year_says_when_it_will_strike():
    with pytest.warns(InputWarning, match="shocks.pandemic strikes in year 5"):
        LongevityMarket(years=6, funds={"count": 20}).fork({"shocks.pandemic": 1.0})
