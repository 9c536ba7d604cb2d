import numpy as np
import pytest

from abm import InputError
from abm.mortality import Projection, shipped_model
from markets.solvers import solve_requirement

SOLVENCY_II = {"cost_of_capital": 0.06, "taper": 1.0}


@pytest.mark.parametrize(
    ("terms", "row"),
    [
        (["--cost-of-capital", 0.06, "--taper", 1], (0.069, 0.065, 1.167, 0.64)),
        ([], (0.069, 0.021, 1.123, 0.51)),
    ],
)
def test_the_command_gives_the_reference_table(longevity, terms, row):
    found = longevity("solve", "requirement", *terms, "--json").json
    parts = [round(found[name], 3) for name in ("longevity_charge", "risk_margin", "eta")]
    assert (*parts, round(found["relief"], 2)) == row


def test_the_parts_agree_with_sums_over_every_year_of_death():
    survival = np.array([0.9, 0.7, 0.6, 0.3])

    def annuity(chances):
        dies_after = np.append(1, np.cumprod(chances)) * np.append(1 - chances, 1)
        return sum(p * sum(1.03**-k for k in range(1, n + 1)) for n, p in enumerate(dies_after))

    costs = [annuity(1 - 0.8 * (1 - survival[t:])) - annuity(survival[t:]) for t in range(4)]
    charges = np.array([1, 0.9, 0.63, 0.378]) * costs / annuity(survival)
    found = solve_requirement(survival, rate=0.03, cost_of_capital=0.05, taper=0.5)
    assert found.longevity_charge == pytest.approx(charges[0])
    weights = np.array([1, 0.5, 0.25, 0.25]) / 1.03 ** np.arange(1, 5)
    assert found.risk_margin == pytest.approx(0.05 * charges @ weights)
    risks = np.array([0.06, charges[0]])
    assert found.solvency_capital**2 == pytest.approx(risks @ [[1, 0.25], [0.25, 1]] @ risks)


@pytest.mark.parametrize("age", [55, 65, 75])
@pytest.mark.parametrize("rate", [0.0, 0.04])
def test_the_reform_cuts_the_margin_by_about_the_65_percent_announced(age, rate):
    survival = Projection(shipped_model()).central_survival(age)
    before = solve_requirement(survival, rate=rate, **SOLVENCY_II).risk_margin
    assert 0.6 < 1 - solve_requirement(survival, rate=rate).risk_margin / before < 0.73


@pytest.mark.parametrize(
    ("survival", "terms", "message"),
    [([], {}, "survival"), ([0.9, 1.2], {}, "survival"), ([0.9], {"taper": 2}, "taper")],
)
def test_bad_input_is_named(survival, terms, message):
    with pytest.raises(InputError, match=message):
        solve_requirement(survival, **terms)
