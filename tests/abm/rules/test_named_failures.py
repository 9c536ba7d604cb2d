"""A firm that is named to fail may have been sold, or may not have entered."""

import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from agents import UninformedInsurer
from runs import SweepResults, run, stress, sweep

FIRMS = [{"name": "Big", "capital": 30.0, "book": 100.0}, {"name": "Idle", "capital": 0.5}]
FIRMS.append({"name": "Late", "capital": 1.0, "enters": 9})
SOLD = Scenario(years=4, runs=6, funds={"count": 60, "ready": 0.1}, insurers={"firms": FIRMS})
FAILS = SOLD.replace(shocks={"fail": ["Idle"], "fail_year": 3})


class Idle(UninformedInsurer):
    def bids(self, offer, terms):
        return self.name != "Idle"


OWN = {"agent_classes": [Idle], "workers": 1}


@pytest.fixture(scope="module")
def sold():
    """In how many of the runs the idle insurer is sold before year 3."""
    count = len(run(SOLD, **OWN).firms.query("firm == 'Idle' and status == 'sold' and year < 3"))
    assert 0 < count < 6
    return count


def test_a_run_goes_on_and_says_how_often(sold):
    with pytest.warns(InputWarning, match=f"In {sold} of 6 runs, a firm that shocks.fail") as said:
        results = run(FAILS, **OWN)
    assert sum("shocks.fail" in str(each.message) for each in said) == 1
    failed = results.firms.query("year == 3 and status == 'defaulted'")
    assert failed["firm"].isin(FAILS.shocks.fail).sum() == 6 - sold
    assert f"In {sold} of 6 runs" in results._declared().cautions[0]


def test_a_sweep_keeps_every_run(sold, tmp_path, undrawn):
    with pytest.warns(InputWarning, match=f"In {sold} of 6 runs"):
        sweep(FAILS, {"beta": [0.5]}, out=tmp_path, **OWN)
    results = SweepResults.load(tmp_path)
    assert (len(results.runs), len(results.failures)) == (6, 0)
    assert f"In {sold} of 6 runs" in results._declared().cautions[0]


def test_a_stress_keeps_every_run(sold):
    with pytest.warns(InputWarning, match=f"no firm called Idle to fail in {sold} of 6 runs"):
        results = stress(SOLD, fail="Idle", year=3, **OWN)
    assert (results.firms["run"].nunique(), len(results.defaults)) == (6, 6 - sold)
    assert f"in {sold} of 6 runs" in results._declared().cautions[0]


@pytest.mark.parametrize("name", ["Late", "Insurer of 2040", "Offshore 2"])
def test_a_firm_that_has_not_entered_is_skipped_too(name):
    model = LongevityMarket(SOLD, shocks={"fail": [name], "fail_year": 0})
    with pytest.warns(InputWarning, match=f"{name} was not in the market"):
        model.step()
    assert model.history.last_year["skipped_failures"] == 1


def test_a_name_that_no_run_could_have_is_still_refused():
    with pytest.raises(InputError, match="no firm called 'Idel'"):
        run(SOLD.replace(shocks={"fail": ["Idel"], "fail_year": 0}))


def test_the_largest_reinsurer_may_be_in_any_letter_case():
    results = stress(SOLD.replace(runs=1), fail="Largest  REINSURER")
    assert results.defaults["kind"].tolist() == ["reinsurer"]
