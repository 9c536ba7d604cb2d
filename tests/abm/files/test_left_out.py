"""Whatever a reader leaves out of a file, it names."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning
from abm.inputs.economy_file import read_economy
from abm.inputs.scheme_list import read_schemes
from abm.mortality import expected_survival, read_mortality, shipped_model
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


def test_a_summary_under_a_sheet_is_left_out(cases):
    with pytest.warns(InputWarning) as caught:
        data = read_mortality(cases / "summary-under-table.xlsx")
    assert "the summary from line 12 on (Year, Male, Female, % female)" in str(caught[0].message)
    assert (data.deaths[5, -1], data.exposures[5, -1], len(data.ages)) == (953, 90_000, 10)


READERS = {
    "life": ("age,qx\n65,0.01\n66,0.011\n", lambda f: expected_survival(f, 65, 2).tolist()),
    "year last": ("death_rate,year\n0.03,2020\n0.031,2021\n", read_history),
    "history": ("year,death_rate\n2020,0.03\n2021,0.031\n", read_history),
    "economy": (
        "year,real_yield,equities,inflation\n2024,0.01,0,0\n2025,0.02,0.1,0.03\n",
        lambda f: read_economy(f, 2025).real_yields.tolist(),
    ),
    "long": (
        "sex,year,age,deaths,exposure\nT,2000,65,10,900\nT,2000,66,11,900\n",
        lambda f: read_mortality(f).deaths.tolist(),
    ),
    "schemes": (
        "name,members,pensions,assets,age\nA,9,1,20,60\nB,9,1,20,60\n",
        lambda f: read_schemes(f).names,
    ),
}


@pytest.mark.parametrize(
    ("reader", "summary"),
    [
        ("life", "Life expectancy at 65,20.1"),
        ("life", "\nSummary\n65,0.5,of men"),
        ("history", "Average 2020-21,0.0305\nHighest,0.031"),
        ("year last", "0.0305,Average"),
        ("economy", "\nMean,0.015,0.05,0.015\nYears,2"),
        ("long", "Total,,,21,1800\nCrude rate,,,0.0117"),
        ("schemes", "\nSummary,,,,\nOpen schemes,9,1,20,60"),
    ],
)
def test_a_summary_under_any_table_is_left_out(written, reader, summary):
    text, read = READERS[reader]
    clean = read(written(text))
    with pytest.warns(InputWarning, match="the summary from line .* was left out"):
        assert read(written(text + summary)) == clean


def test_statistics_under_a_list_are_not_schemes(written):
    text, read = READERS["schemes"]
    assert read(written(f"{text}Max,9,1,20,60\nMinimum,9,1,20,60")) == ("A", "B")


@pytest.mark.parametrize("rows", ["2O22,0.03", ",0.03", "Women,\n2020,0.02\n2021,0.02"])
def test_a_mistyped_last_row_or_a_second_table_is_no_summary(written, rows):
    with pytest.raises(InputError, match="line 4"):
        read_history(written(READERS["history"][0] + rows))
