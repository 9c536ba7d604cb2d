"""What an error tells the user to do works, when it is done to the letter."""

import re
import shlex

import pandas as pd
import pytest

from abm import InputError
from abm.inputs.economy_file import read_economy
from abm.mortality import expected_survival, read_mortality


def refusal(read, *sources, **pick):
    with pytest.raises(InputError) as caught:
        read(*sources, **pick)
    return str(caught.value)


def example(message):
    flag, value = shlex.split(message.partition("as in --")[2])
    return {flag: value}


def test_a_choice_with_a_long_name():
    country = "United Kingdom of Great Britain and Northern Ireland"
    frame = pd.DataFrame({"country": ["Eire", country], "age": 65, "qx": [0.02, 0.01]})
    pick = example(refusal(expected_survival, frame, 65, 1))
    assert expected_survival(frame, 65, 1, **pick) == pytest.approx([0.99])


@pytest.mark.parametrize("sheets", [("North", "South"), ("North ", "South ")])
def test_a_sheet_of_deaths_with_a_workbook_of_one_sheet(cases, tmp_path, sheets):
    deaths, files = pd.read_csv(cases / "deaths.csv"), (tmp_path / "d.xlsx", tmp_path / "e.xlsx")
    with pd.ExcelWriter(files[0]) as book:
        for sheet in sheets:
            deaths.to_excel(book, sheet_name=sheet, index=False)
    pd.read_csv(cases / "exposures.csv").to_excel(files[1], index=False)
    data = read_mortality(*files, **example(refusal(read_mortality, *files)))
    assert data.deaths[0, 0] == deaths.iloc[0, 1]


def test_only_a_sex_that_the_flag_takes_is_suggested():
    frame = pd.DataFrame({"year": [2000], "age": 65, "sex": "w", "deaths": 9, "exposure": 900})
    assert refusal(read_mortality, frame).endswith("write the sexes as male, female or total")
    frame["sex"] = "female"
    sex = re.search(r"set --sex (\w+)", refusal(read_mortality, frame))[1]
    assert read_mortality(frame, sex=sex).deaths.item() == 9


def test_a_percentage_is_suggested_only_if_it_would_be_accepted():
    def economy(*yields):
        columns = {"year": [2024, 2025], "yield": yields, "equities": 0, "inflation": 0}
        return read_economy(pd.DataFrame(columns), 2025).real_yields.tolist()

    assert refusal(economy, 0.01, 2).endswith("write 2% or 0.02, and the whole column alike")
    assert economy("1%", "2%") == economy(0.01, 0.02) == [0.01, 0.02]
    assert "write" not in refusal(economy, 0.01, 50)


@pytest.mark.parametrize(
    "dates",
    [
        ("2025 Q1", "2025 Q2"),
        ("Q1 2025", "Q2 2025"),
        ("2025-01", "2025-02"),
        ("2025M01", "2025M02"),
        ("Jan 2025", "Feb 2025"),
        ("2025-01-02", "2025-01-03"),
        ("30/12/2025", "31/12/2025"),
        (2025, 2025),
    ],
)
def test_an_economy_by_day_month_or_quarter_is_told_which_row_to_keep(dates):
    message = refusal(read_economy, pd.DataFrame({"date": dates, "inflation": 0.02}), 2025)
    assert message.count("needs one row a year") == 1
    assert "the year's last row" in message


def test_an_economy_with_years_and_then_quarters_reads_once_only_the_years_are_kept(file):
    path = file("economy-years-then-quarters.csv")
    assert "Keep the row for the whole year" in refusal(read_economy, path, 2025)
    years = "\n".join(path.read_text().splitlines()[:3])
    assert read_economy(file(years), 2025).inflation == pytest.approx([0.031, 0.024])


def spreads(heading, *cells):
    frame = pd.DataFrame({"year": [2024, 2025], heading: cells})
    return read_economy(frame, 2025, usual_spread=0.01).spread_factors


def test_a_spread_of_0_is_told_the_rule_that_it_breaks():
    assert refusal(spreads, "spread", 0.01, 0).endswith("spread must be above 0%")


def test_basis_points_are_suggested_for_the_whole_column_and_only_if_they_would_be_accepted():
    heading = refusal(spreads, "spread", 15, 90).partition("head the column ")[2].split(" (2")[0]
    assert spreads(heading, 15, 90) == pytest.approx([0.15, 0.9])
    assert "head the column" not in refusal(spreads, "spread", 90, 5000)
