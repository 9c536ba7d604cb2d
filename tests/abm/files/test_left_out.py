"""Whatever a reader leaves out of a file, it names."""

import numpy as np
import pandas as pd
import pytest

from abm import InputWarning
from abm.mortality import read_mortality, shipped_model
from abm.mortality.diagnostics import history_of
from abm.mortality.history import read_history

pytestmark = pytest.mark.filterwarnings("error::abm.InputWarning")


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "f.csv").write_text(text, encoding="utf-8")
        return tmp_path / "f.csv"

    return write


@pytest.mark.parametrize(
    ("rows", "missing"),
    [
        ("2020,0.03\n2021,\n2022,0.03", 2021),
        ("2020,n/a\n2021,0.03\n2022,0.03", 2020),
        ("2020,0.03\n2021,0.03\n2022,", 2022),
        ("2022,0.03\n2020,0.03", 2021),
    ],
)
def test_a_year_of_history_with_no_death_rate_is_named(written, rows, missing):
    with pytest.warns(InputWarning, match=f"no death rate for {missing}, which will be simulated"):
        history = read_history(written(f"year,death_rate\n{rows}\n"))
    assert set(history) == {2020, 2021, 2022} - {missing}


@pytest.mark.parametrize("year", ["2010", "2014", "2019"])
def test_a_year_with_no_deaths_is_named(cases, year):
    deaths = pd.read_csv(cases / "deaths.csv").assign(**{year: 0})
    with pytest.warns(InputWarning) as caught:
        read_mortality(deaths, cases / "exposures.csv")
    assert f"no deaths are recorded in {year}," in str(caught[-1].message)


def test_a_year_that_a_written_history_lacks_is_named(cases):
    data = read_mortality(cases / "deaths.csv", cases / "exposures.csv")
    data.deaths[1:, data.years == 2014] = np.nan
    with pytest.warns(InputWarning, match="leaves out 2014"):
        assert 2014 not in history_of(data, shipped_model(), ())
