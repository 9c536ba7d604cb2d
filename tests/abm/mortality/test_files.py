"""Mortality as its sources publish it, and checks of what the figures mean."""

import gzip
import json
import warnings

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, Scenario
from abm.files import reading, table
from abm.mortality import Projection, expected_survival, fit_apci, read_mortality, shipped_model
from runs import run

pytestmark = pytest.mark.filterwarnings("error::abm.InputWarning")
MALES = [0.988, 0.987, 0.985]
AGES = range(65, 70)


@pytest.fixture
def clean(cases):
    return [pd.read_csv(cases / f"{name}.csv", index_col="age") for name in ("deaths", "exposures")]


@pytest.fixture
def written(tmp_path):
    def write(text, name="file.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (["long-with-qx.csv"], None),
        (["wonder-style.txt"], None),
        (["eurostat-style-deaths.tsv", "eurostat-style-population.tsv"], "1 January"),
    ],
)
def test_published_layouts_fit_as_the_clean_files_do(longevity, cases, files, warning):
    paths = [cases / name for name in files]
    done = longevity("fit", *paths, "--ages", "65-69", "--backtest", 0, "--json")
    assert done.json["deviance"] == pytest.approx(5.6505, abs=1e-4)
    assert [warning in each for each in done.json["warnings"]] == [True] * bool(warning)
    assert done.err.count("Read ") == len(files)


def test_a_whole_eurostat_download(clean, tmp_path):
    for name, frame in zip(("d", "p"), clean, strict=True):
        lines = ["freq,unit,sex,age,geo\\TIME_PERIOD\t" + " \t".join(frame.columns[::-1])]
        for geo, sex, share in [("AA", "F", 1), ("BB", "F", 2), ("BB", "M", 3)]:
            for age in ("TOTAL", "UNK", "Y_OPEN", "Y_LT1"):
                lines.append(f"A,NR,{sex},{age},{geo}" + "\t: " * 10)
            for age, row in frame.iterrows():
                figures = "\t".join(f"{share * figure} ep" for figure in row[::-1])
                lines.append(f"A,NR,{sex},Y{age},{geo}\t{figures}")
        (tmp_path / name).write_bytes(gzip.compress("\n".join(lines).encode()))
    with pytest.raises(InputError, match="one of AA, BB with --country"):
        read_mortality(tmp_path / "d", tmp_path / "p")
    with pytest.warns(InputWarning, match="1 January"):
        data = read_mortality(tmp_path / "d", tmp_path / "p", ages=(65, 100), country="bb")
    assert (data.deaths == 5 * clean[0]).all(axis=None)


def test_eurostat_as_a_long_table(clean):
    deaths = clean[0].stack().rename_axis(["age", "TIME_PERIOD"]).rename("OBS_VALUE").reset_index()
    deaths = deaths.assign(
        age="Y" + deaths["age"].astype(str), sex="T:Total", unit="NR", OBS_FLAG=""
    )
    assert (read_mortality(deaths, clean[1]).deaths == clean[0]).all(axis=None)


def test_a_whole_wonder_download(clean, written):
    lines = ['"Notes"\t"Year"\t"Sex"\t"Single-Year Ages"\tDeaths\tPopulation\tCrude Rate']
    for year in clean[0]:
        for sex in ("Female", "Male"):
            lines.append(f'\t"{year}"\t"{sex}"\t"< 1 year"\t20\t4000\t500.0')
            for age in range(65, 91):
                alive = clean[1].loc[age, year] if age < 85 else "Not Applicable"
                died = clean[0].loc[age, year]
                lines.append(f'\t"{year}"\t"{sex}"\t"{age} years"\t{died}\t{alive}\tUnreliable')
            lines.append(f'\t"{year}"\t"{sex}"\t"100+ years"\t9\tNot Applicable\tNot Applicable')
            lines.append(f'\t"{year}"\t"{sex}"\t"Not Stated"\tSuppressed\tNot Applicable\t')
            lines.append(f'"Total"\t"{year}"\t"{sex}"\t\t99999\t9999999\t1000.0')
    path = written("\n".join([*lines, '"---"', '"1. Rows marked "Not Applicable" have no count."']))
    with pytest.warns(InputWarning, match="using the ages 65-84"):
        data = read_mortality(path)
    assert (data.exposures == 2 * clean[1].loc[:84]).all(axis=None)


def test_a_workbook_with_a_sheet_for_each_is_read_once(clean, tmp_path, monkeypatch):
    with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
        clean[1].to_excel(book, sheet_name="Exposures")
        clean[0].to_excel(book, sheet_name="Deaths")
    reads, read_bytes = [], reading.read_bytes
    monkeypatch.setattr(reading, "read_bytes", lambda path: reads.append(path) or read_bytes(path))
    assert (read_mortality(tmp_path / "both.xlsx").deaths == clean[0]).all(axis=None)
    assert len(reads) == 1


def test_too_many_years_are_refused_before_any_figure_is_parsed(written, monkeypatch):
    monkeypatch.setattr(table, "readings", None)
    rows = "".join(f"{year},65,1,100\n" for year in range(1500, 2000))
    with pytest.raises(InputError, match="limit of 400 years"):
        read_mortality(written("year,age,deaths,exposure\n" + rows))


def test_rates_in_a_stated_unit_are_converted(cases, clean):
    data = read_mortality(cases / "rates-per-100k.csv", cases / "exposures.csv")
    assert data.deaths == pytest.approx(clean[0].to_numpy(), rel=1e-4)
    long = pd.read_csv(cases / "rate-per-1000-long.csv").rename(columns={"rate": "Rate per 1,000"})
    assert read_mortality(long).deaths == pytest.approx(clean[0].iloc[:5, :5].to_numpy(), rel=1e-3)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["rate-per-1000-long.csv"], "look to be per thousand"),
        (["north-deaths.txt", "south-population.txt"], "different countries"),
        (["north-deaths-no-period.txt", "south-exposures.txt"], "different countries"),
    ],
)
def test_files_that_mean_something_else_are_refused(cases, files, message):
    with pytest.raises(InputError, match=message):
        read_mortality(*(cases / name for name in files))


@pytest.mark.parametrize("per", [100, 1000, 100_000])
def test_rates_in_an_unstated_unit_are_refused(clean, per):
    with pytest.raises(InputError, match="than in any population"):
        read_mortality(per * clean[0] / clean[1], clean[1])


def test_an_unmarked_open_age_is_left_out(cases, clean):
    with pytest.warns(InputWarning) as caught:
        assert read_mortality(clean[0], cases / "population-90-is-open.csv").ages[-1] == 89
    assert "must mean 90 and over" in str(caught[0].message)


def test_an_age_or_a_cell_unlike_its_neighbours_is_named(clean):
    deaths = clean[0].copy()
    deaths.loc[70, "2013"] *= 10
    with pytest.warns(InputWarning) as caught:
        read_mortality(deaths, clean[1])
    assert "at age 70 in 2013" in str(caught[-1].message)
    deaths = clean[0].copy()
    deaths.loc[70] *= 2
    with pytest.warns(InputWarning, match="at age 69 to .* at 70"):
        read_mortality(deaths, clean[1])


def test_ten_clean_years_pass_and_an_outlying_last_one_does_not(cases, clean):
    fit_apci(read_mortality(*clean))
    with pytest.warns(InputWarning, match="2019 is an outlier"):
        fit_apci(read_mortality(cases / "deaths-last-year-up-15pc.csv", clean[1]))


@pytest.mark.real_data
@pytest.mark.parametrize("country", ["uk", "england-wales"])
def test_short_fits_to_real_data_are_near_a_long_one(real_data, country):
    files = [real_data / country / f"{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    data = read_mortality(*files, years=(1967, 2016))
    long = Projection(fit_apci(data)).life_expectancy_at_65
    for first in (2012, 2010, 2007, 2002):
        short = Projection(fit_apci(data.between(first, 2016))).life_expectancy_at_65
        assert short.period == pytest.approx(long.period, abs=0.2)
        assert short.period - 1 < short.cohort < long.cohort + 1


def test_a_short_fit_finds_the_true_life_expectancy():
    """The truth has no long wave in its cohorts, but noise alone would put one there."""
    truth = Projection(shipped_model())
    ages, years = np.arange(20, 101), np.arange(2013, 2020)
    rates = truth.model.rates()[:, -7:] * np.exp(np.random.default_rng(1).normal(0, 0.02, (81, 7)))
    exposures = pd.DataFrame(1e5, ages, years)
    model = fit_apci(read_mortality(exposures * rates, exposures))
    assert np.abs(model.cohort).max() < 0.2
    assert Projection(model).life_expectancy_at_65 == pytest.approx(
        truth.life_expectancy_at_65, abs=1.5
    )


def test_life_expectancy_agrees_with_simulated_lives():
    projection = Projection(shipped_model())
    rng = np.random.default_rng(0)
    alive = np.cumprod(rng.random((100_000, 55)) < projection.central_survival(65), axis=1)
    assert projection.life_expectancy_at_65.cohort == pytest.approx(
        alive.sum(1).mean() + 0.5, abs=0.1
    )


def test_an_implausible_model_opens_and_is_flagged_wherever_it_is_used(
    longevity, tmp_path, unrendered
):
    warnings.simplefilter("always", InputWarning)
    stored = json.loads(shipped_model().to_json())
    (tmp_path / "m.json").write_text(json.dumps(stored | {"slope": [-0.06] * 81}))
    for command in ("solve swap", "solve contract", "solve requirement"):
        assert "is implausible" in longevity(*command.split(), "--mortality", "m.json").err
    scenario = Scenario(years=2, funds={"count": 50}, mortality={"file": "m.json"})
    with pytest.warns(InputWarning, match="is implausible"):
        results = run(scenario)
    (tmp_path / "m.json").unlink()
    results.save("out")
    assert "is implausible" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "pick"),
    [
        ("life-lx-Lx.txt", {}),
        ("life-soa-style.csv", {}),
        ("life-ons-style-one-sheet.xlsx", {"sex": "Males"}),
        ("life-ons-style.xlsx", {"sex": "male", "table": "2017-2019"}),
    ],
)
def test_published_life_tables(longevity, cases, name, pick):
    assert expected_survival(cases / name, 65, 3, **pick) == pytest.approx(MALES)
    flags = [part for flag, value in pick.items() for part in (f"--{flag}", value)]
    done = longevity(
        "solve", "contract", "--mortality", cases / name, "--term", 3, *flags, "--json"
    )
    assert done.json["loading"] == pytest.approx(0.0099678, abs=1e-7)
    assert "qx at ages 65-67" in done.err


def test_a_file_of_several_life_tables_lists_them_with_the_flag(cases, written):
    with pytest.raises(
        InputError, match="2017-2019, 2016-2018 with --table, as in --table 2017-2019"
    ):
        expected_survival(cases / "life-ons-style.xlsx", 65, 3)
    with pytest.raises(InputError, match="male, female with --sex"):
        expected_survival(cases / "life-ons-style.xlsx", 65, 3, table="2017-2019")
    years = written(
        "Year Age lx Lx\n2018 65 1000 950\n2018 66 980 930\n2019 65 1000 9\n2019 66 990 8"
    )
    with pytest.raises(InputError, match="2018, 2019 with --year"):
        expected_survival(years, 65, 1)
    assert expected_survival(years, 65, 1, year=2018) == pytest.approx([0.98])
    with pytest.raises(InputError, match="leave out --sex"):
        expected_survival(years, 65, 1, year=2018, sex="male")


@pytest.mark.parametrize(
    "text",
    [
        "Males,,,,Females\nage,mx,qx,,age,mx,qx\n65,1,0.02,,65,1,0.01",
        "age,qx_male,qx (female)\n65,0.02,0.01",
        "age,sex,qx per 1000\n65,M,20\n65,F,10",
    ],
)
def test_the_sexes_side_by_side_or_in_rows(written, text):
    found = [expected_survival(written(text), 65, 1, sex=sex)[0] for sex in ("male", "female")]
    assert found == pytest.approx([0.98, 0.99])


def test_a_select_and_ultimate_table(written):
    preamble = "Table Name:,Made up\n" + "Comments:,More words, and more\n" * 120
    select = "Table # ,1\nScaling Factor:,0\n\nRow\\Column,1,2\n65,0.004,0.006\n\n"
    path = written(preamble + select + "Table # ,2\n\nRow\\Column,1,\n65,0.012,\n66,1,\n")
    with pytest.raises(InputError, match="1, 2 with --table"):
        expected_survival(path, 65, 1)
    with pytest.raises(InputError, match="pick the ultimate one"):
        expected_survival(path, 65, 1, table="1")
    assert expected_survival(path, 65, 4, table="2") == pytest.approx([0.988, 0, 0, 0])


def test_a_life_table_in_another_unit(cases, written):
    with pytest.raises(InputError, match="look to be per thousand"):
        expected_survival(cases / "life-mx-per-1000.csv", 65, 3)
    with pytest.warns(InputWarning, match="at age 65 to 0.139 at 66"):
        expected_survival(written("age,qx\n65,0.012\n66,0.13\n67,0.015"), 65, 3)


def test_a_table_that_stops_at_100_is_extended_and_one_that_stops_early_is_not(written):
    rows = [f"{age},{0.01 * 1.1 ** (age - 65)}" for age in range(65, 101)]
    found = expected_survival(written("\n".join(["age,mx", *rows])), 65, 55)
    assert found == pytest.approx(np.exp(-0.01 * 1.1 ** np.arange(55)))
    with pytest.raises(InputError, match="at age 90, and ages 65-119 are needed"):
        expected_survival(written("\n".join(["age,mx", *rows[:25]])), 65, 55)


@pytest.mark.parametrize(
    "text",
    [
        "Males: mortality rates and survivors per 100,000 births\nage,qx\n65,0.012",
        "Males at 95 per cent of standard rates\nage,qx\n65,1.2%",
        "Table 1: Males,,,Table 2: Females\nage,qx,,age,qx\n65–66,0.012,,65–66,0.01",
    ],
)
def test_a_title_tells_the_sex_and_does_not_upset_the_unit(written, text):
    assert expected_survival(written(text), 65, 1, sex="male") == pytest.approx([0.988])


def test_what_was_asked_for_must_be_what_the_file_holds(cases, written):
    scale = written("Content Type:,Projection Scale\nTable Name:,X\n\nRow\\Column,1\n65,0.014")
    with pytest.raises(InputError, match="content type is Projection Scale"):
        expected_survival(scale, 65, 1)
    with pytest.raises(InputError, match="has no sex female"):
        expected_survival(written("Males\nage,qx\n65,0.012"), 65, 1, sex="female")
    with pytest.raises(InputError, match="has no country Southland"):
        read_mortality(cases / "north-deaths.txt", cases / "exposures.csv", country="Southland")
    pair = [
        written(f"{title}\n{(cases / name).read_text()}", name)
        for title, name in (("Males", "deaths.csv"), ("All persons", "exposures.csv"))
    ]
    with pytest.raises(InputError, match="different sexes"):
        read_mortality(*pair)
