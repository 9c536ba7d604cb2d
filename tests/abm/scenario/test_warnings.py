"""Keys that do not do what they seem to, and the advice that comes with them."""

import json
import re
import warnings

import pandas as pd
import pytest

from abm import InputError, Scenario
from abm.scenario import KEYS
from abm.scenario.advice import warn_of_unused_keys
from runs import run

SMALL = Scenario(years=2, funds={"count": 100})


def warned(scenario):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_of_unused_keys([scenario])
    return [str(each.message) for each in caught]


def test_a_tougher_regime_under_a_number_for_eta_gets_advice_that_does_make_it_dearer():
    tough = {"regime.cost_of_capital": 0.06, "regime.taper": 1.0}
    first, second = warned(SMALL.replace(tough))
    assert first.startswith("regime.cost_of_capital does not change the opening requirement")
    schedule = json.loads(re.search(r"regime.schedule = (\S+ \S+ \S+)", second)[1])
    assert not warned(advised := SMALL.replace({"regime.schedule": schedule}))
    assert (run(advised).years["price"] > run(SMALL).years["price"]).all()
    assert not warned(SMALL.replace(tough, eta="auto"))


@pytest.mark.parametrize("eta", [1.12, "auto"])
def test_a_regimes_schedule_from_year_0_is_a_reform_of_the_same_firms(eta):
    usual = run(SMALL.replace(eta=eta)).firms.query("year == 0")
    reformed = run(SMALL.replace({"regime.schedule": [[0, 0.06, 1]]}, eta=eta)).firms.query(
        "year == 0"
    )
    pd.testing.assert_series_equal(usual["opening_net_worth"], reformed["opening_net_worth"])
    assert (reformed.query("kind == 'informed'")["policy"] < 0).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"insurers.spread": 0.012},
        {"rate": 0.03},
        {"mortality.improvement": 2.0},
        {"funds.increase_cap": 0.025},
        {"economy.inflation": 0.06},
    ],
)
def test_a_key_that_restates_the_opening_gets_a_warning(keys):
    (message,) = warned(SMALL.replace(keys))
    assert message.startswith(f"{next(iter(keys))} does not change the opening liabilities")
    assert not warned(SMALL.replace(keys | {"funds.liabilities": 900.0}))
    with pytest.warns(match="does not change the opening liabilities"):
        years = run(SMALL.replace(keys)).years
    assert years["funding"][0] == pytest.approx(run(SMALL).years["funding"][0])


@pytest.mark.parametrize("preset", ["uk", "uk-2007", "paper"])
def test_advice_never_names_a_value_that_is_then_refused(preset):
    base, followed = Scenario(preset=preset), 0
    changes = [
        {key: 0.9 * base.get(key)} for key, each in KEYS.items() if each.info.annotation is float
    ]
    for keys in [*changes, {"regime.asset_charge": 0.5}, {"regime.asset_charge": 0.001}]:
        try:
            scenario = base.replace(keys)
        except InputError:
            continue
        for key, value in re.findall(
            r'set ([\w.]+) = ("\w+"|[\w.-]*\w)', " ".join(warned(scenario))
        ):
            scenario.replace({key: json.loads(value)})
            followed += 1
    assert followed > 5


def test_a_calendar_year_gets_a_hint():
    with pytest.raises(InputError, match="count from 0, which is 2025, so 2030 is year 5"):
        Scenario(shocks={"pandemic": 1.0, "pandemic_year": 2030})
    for keys in ({"funded.first_year": 2030}, {"eta_schedule": [[2030, 1.1]]}):
        (message,) = warned(Scenario().replace(keys))
        assert message.endswith("so 2030 is year 5")


def test_a_name_with_a_control_character_is_refused():
    with pytest.raises(InputError, match="one line of plain text"):
        Scenario(shocks={"fail": ["Informed\x1b[2J"]})


@pytest.mark.parametrize(
    "keys",
    [
        {"insurers.add": [{"name": "Late", "capital": 1.0, "enters": 2}]},
        {"reinsurers.firms": [{"name": "Late", "capital": 1.0, "enters": 9}]},
        {"funded.first_year": 2},
        {"eta_schedule": [[2, 1.1]]},
    ],
)
def test_a_year_after_the_last_gets_a_warning(keys):
    (message,) = warned(SMALL.replace(keys))
    assert message.startswith(next(iter(keys)))
    assert message.endswith("which the run never reaches")
    assert not warned(SMALL.replace(keys, years=10))
