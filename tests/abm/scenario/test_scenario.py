import numpy as np
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from runs import run, sweep


def test_a_preset_fills_the_keys_that_are_left_out():
    scenario = Scenario(preset="paper", funds={"count": 5})
    assert (scenario.funds.count, scenario.funds.always_sell, scenario.theta) == (5, True, 0)


def test_replace_takes_dotted_keys_and_numpy_numbers():
    scenario = Scenario().replace({"funds.count": np.int64(7)}, eta=np.float64(1.2))
    assert (scenario.funds.count, scenario.eta) == (7, 1.2)
    assert scenario.funds.ready == Scenario().funds.ready


@pytest.mark.parametrize("preset", ["uk", "paper"])
def test_a_written_scenario_reads_back(tmp_path, preset):
    scenario = Scenario(preset=preset, seed=2**62, eta=1 + 1 / 7, unit='"€" \\m')
    (tmp_path / "s.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(tmp_path / "s.toml") == scenario


def test_paths_are_relative_to_the_scenario_file(tmp_path):
    (tmp_path / "s.toml").write_text("mortality.file = 'data/m.json'")
    expected = tmp_path.resolve() / "data" / "m.json"
    assert Scenario.load(tmp_path / "s.toml").mortality.file == str(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"etaa": 1.1}, "unknown key etaa: did you mean eta"),
        ({"ETA": 1.1}, "did you mean eta"),
        ({"funds.cuont": 5}, "did you mean funds.count"),
        ({"fund.count": 5}, "did you mean funds.count"),
        ({"largest_deal": 5}, "did you mean funds.largest_deal"),
        ({"funds": 5}, "funds is a section"),
        ({"eta": 1.0}, "eta must be at least 1.0001"),
        ({"beta": float("nan")}, "beta must be a finite number"),
        ({"years": True}, "years must be a whole number"),
        ({"years": 10**6}, "years must be at most 200"),
        ({"securitization": "all"}, "'index', not 'all'"),
        ({"valuations.low": 2}, "must be above low"),
        ({"valuations.high": 1.5}, "within 15%"),
        ({"preset": "papers"}, "did you mean paper"),
        ({"preset": "paper", "funds.count": 200_000}, "funds.count × years"),
        ({"format": 6}, "upgrade"),
        ({"insurers": {"informed": 0, "uninformed": 0}}, "there must be"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


def test_a_file_follows_the_presets_of_its_format(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text("format = 1\nbeta = 0.2")
    old = Scenario.load(path)
    assert (old.requirement, old.eta, old.insurers.target_cover, old.beta) == ("flat", 1.1, 1, 0.2)
    path.write_text(old.replace(seed=1).to_toml(), encoding="utf-8")
    assert Scenario.load(path) == old.replace(seed=1)
    path.write_text("beta = 0.2")
    assert Scenario.load(path) == Scenario(format=5, beta=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reinsurers.longevity_share": 0.9}, 'longevity_share .* set requirement = "flat"'),
        ({"format": 1, "regime.taper": 1.0}, 'regime.taper .* set requirement = "risk_based"'),
        ({"swaps": "none", "reinsurers.capital": 1.0}, 'reinsurers.capital .* set swaps = "menu"'),
        ({"valuations.sd": 0.01}, 'set valuations.law = "normal"'),
        ({"preset": "paper", "insurers.spread": 0.01}, 'set liabilities = "actuarial"'),
    ],
)
def test_a_key_that_is_not_read_gets_one_warning(keys, message):
    scenario = Scenario(years=1, funds={"count": 5}, **keys)
    for use in (
        LongevityMarket,
        lambda s: run(s, runs=2),
        lambda s: sweep(s, {"seed": [1]}, runs=2),
    ):
        with pytest.warns(InputWarning, match=message) as caught:
            use(scenario)
        assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_a_key_that_is_read_somewhere_gets_no_warning():
    for version in (1, 2):
        for preset in ("uk", "paper"):
            LongevityMarket(Scenario(format=version, preset=preset))
    scenario = Scenario(years=1, funds={"count": 5}, reinsurers={"longevity_share": 0.9})
    sweep(scenario, {"requirement": ["flat", "risk_based"]}, runs=1)
