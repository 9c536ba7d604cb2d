"""Units, years and marks, which every reader takes in the same way. And all bad rows at once."""

import datetime
import warnings

import numpy as np
import openpyxl
import pytest

from abm import InputError, InputWarning, Scenario
from abm.files.numbers import label
from abm.inputs.economy_file import read_economy
from abm.inputs.scheme_list import read_schemes
from abm.mortality import expected_survival, read_mortality
from runs.calibration import misfit
from runs.calibration.observed import read_observed

pytestmark = pytest.mark.filterwarnings("error::abm.InputWarning", "ignore:.*taken as exposures")
UK = Scenario(years=3)
MALE = [0.989, 0.988, 0.986]


@pytest.mark.parametrize(
    "text",
    [
        *("2026*", "2026E", "2026 (est.)", "2026p", "2026 [note 3]", "2026†", "FY2026"),
        *("2026-12-31", "2026-12-31 00:00:00", "31/12/2026", "31 Dec 2026", "December 31, 2026"),
    ],
)
def test_a_year_may_have_a_mark_or_be_a_date(text):
    assert label(text) == (2026, "")


@pytest.mark.parametrize(
    "source",
    [
        *(f"observed-{name}.csv" for name in ("marked-year", "title-unit", "heading-unit")),
        "observed-note-through.csv",
        "year,series,value,unit\n2025,premium,30000,£m\n2026,premium,33,£bn\n2027E,premium,36,\n",
        "series,2025,2026,2027\nPremium (£m),30000,33000,36000\nCover (%),180,185,190\n",
        "Date,Premium*\n31/12/2025,£30bn\n31/12/2026,£33000m\n31/12/2027,36\n",
        "In £ million\nYear,Premium,Deals\n,£m p.a.,\n2025,30000,200\n2026,33000,\n2027,36000,\n",
    ],
)
def test_observations(file, source):
    found = read_observed(file(source), UK)
    values = found.groupby("series")["value"].agg(list).to_dict()
    assert values.pop("premium") == [30, 33, 36]
    assert values in ({}, {"cover": [1.8, 1.85, 1.9]}, {"deals": [200]})
    assert set(misfit.errors(found)) == {0.05}


@pytest.mark.parametrize(
    "source",
    [
        *(f"economy-{name}.csv" for name in ("brackets", "dates", "per-annum", "units-row")),
        "economy-r-table.txt",
        "All figures in %\nYear,Real yield,Equities,Inflation[1]\n2019,1,140,9\n2024,1.5,,\n"
        "2025,1.1,(18),3.2\n2026E,0.8,7,2.4\n",
    ],
)
def test_an_economy(file, source):
    path = read_economy(file(source), 2025)
    assert path.real_yields == pytest.approx([0.015, 0.011, 0.008])
    assert path.equity_returns == pytest.approx([-0.18, 0.07])
    assert path.inflation == pytest.approx([0.032, 0.024])


def test_a_boom_with_its_percent_sign_and_a_workbooks_dates(file, tmp_path):
    assert read_economy(file("economy-old-boom.csv"), 2025).real_yields.tolist() == pytest.approx(
        [0.015, 0.011]
    )
    book = openpyxl.Workbook()
    book.active.append(["Date", "Real yield", "Equity return", "Inflation"])
    book.active.append([datetime.datetime(2024, 12, 31), 0.015, 0.1, 0.02])
    book.save(tmp_path / "e.xlsx")
    assert read_economy(tmp_path / "e.xlsx", 2025).real_yields.tolist() == [0.015]


@pytest.mark.parametrize(
    ("read", "source", "message"),
    [
        (lambda f: read_economy(f, 2025), "economy-fractions-under-percent.csv", "If those are"),
        (
            lambda f: read_economy(f, 2025),
            "year,yield,equities,inflation\n2024-03-31,0,0,0\n",
            "end of",
        ),
        (lambda f: read_observed(f, UK), "year,cover (%)\n2025,1.8\n", "never above 1.8%"),
        (
            lambda f: read_observed(f, UK),
            "series,2025,2026/27\npremium,30,33\n",
            "not used: 2026/27",
        ),
        (lambda f: read_observed(f, UK), "year,premium ($bn)\n2025,30\n", "is in \\$"),
        (lambda f: expected_survival(f, 65, 1), "age,qx,qx(2012)\n65,0.01,0.011\n", r"not qx\(2"),
        (lambda f: expected_survival(f, 65, 1), "age,base,age,qx\n65,0.011,65,0.01\n", "not base"),
        (read_schemes, "schemes-no-age.csv", "funds.mean_age, 66"),
        (
            read_schemes,
            "name,members,pensions,assets,age,equities (%)\nA,9,1,20,60,0.4\n",
            "If those",
        ),
        (
            read_schemes,
            "name,members,pensions,assets,age,city\nA,9,1,20,60,x\n",
            "are name, members",
        ),
    ],
)
def test_what_may_be_misread_is_pointed_out(file, read, source, message):
    with warnings.catch_warnings(action="always"), pytest.warns(InputWarning, match=message):
        read(file(source))


@pytest.mark.parametrize(
    ("source", "pick"),
    [
        ("life-xtbml.xml", {"sex": "male"}),
        ("life-by-cohort.csv", {"year": 1950}),
        ("life-sex-columns.csv", {"sex": "male"}),
        ("life-mort-rate.csv", {}),
        ("life-two-tables.csv", {"table": "qx(2012)"}),
        ("life-two-tables.csv", {"year": 2012}),
        ("age,1950,1951\n65,0.011,0\n66,0.012,0\n67,0.014,0\n", {"year": 1950}),
        ("age,qx 2012 male,qx 2012 female\n65,.011,0\n66,.012,0\n67,.014,0\n", {"sex": "m"}),
    ],
)
def test_a_life_table(file, source, pick):
    assert expected_survival(file(source), 65, 3, **pick) == pytest.approx(MALE)


def xtbml(*tables, head=""):
    return f"<?xml version='1.0'?>\n{head}<XTbML>{''.join(tables)}</XTbML>"


ULTIMATE = "<Table><Values><Axis><Y t='65'>0.011</Y></Axis></Values></Table>"
SELECT = (
    "<Table><Values><Axis t='65'><Axis><Y t='1'>0</Y><Y t='2'>0</Y></Axis></Axis></Values></Table>"
)


def test_the_ultimate_part_of_an_xml_table(file):
    found = expected_survival(file(xtbml(SELECT, ULTIMATE)), 65, 1, table="2")
    assert found == pytest.approx(MALE[:1])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("life-sex-columns.csv", "Pick one of male, female with --sex"),
        ("life-two-tables.csv", r"Pick one of qx\(2012\), qx by number"),
        ("life-by-cohort.csv", "Pick one of 1950, 1951 with --year"),
        ("age,qx select,qx ultimate\n65,0.01,0.02\n", "Pick one of qx select, qx ultimate"),
        (xtbml(SELECT), "pick the ultimate one"),
        (xtbml(ULTIMATE, head="<!DOCTYPE a [<!ENTITY b 'c'>]>"), "entities"),
        (xtbml(ULTIMATE)[:-3], "damaged XML"),
        ("<?xml version='1.0'?>\n<Workbook/>", "not an XTbML"),
        pytest.param(xtbml("<a/>" * 2_000_001), "past the limits", id="too large"),
    ],
)
def test_a_life_table_that_needs_a_choice_or_cannot_be_read(file, source, message):
    with pytest.raises(InputError, match=message):
        expected_survival(file(source), 65, 1)


def test_a_workbook_with_a_sheet_for_each_sex(file):
    both, apart = (
        file("deaths-and-pop-by-sex.xlsx"),
        [file("male-deaths.xlsx"), file("male-pop.xlsx")],
    )
    men = read_mortality(both, sex="male")
    assert (men.deaths[0, 0], men.exposures[0, 0]) == (1843, 190246)
    for same in (
        read_mortality(both, table="North male deaths"),
        read_mortality(both, table="north", sex="male"),
        read_mortality(*apart, sex="male"),
        read_mortality(*apart),
    ):
        assert np.array_equal([same.deaths, same.exposures], [men.deaths, men.exposures])
        assert same.source.endswith("(male)")
    assert read_mortality(both).deaths[0, 0] == 1843 + 1213
    with pytest.raises(InputError, match="only for male"):
        read_mortality(*apart, sex="female")


def test_lists_of_plans(file):
    plans = read_schemes(file("schemes-us-headings.csv"), unit="$bn")
    assert plans.assets == pytest.approx([0.170, 0.044])
    assert plans.liabilities == pytest.approx([0.180, 0.040])
    yearly = read_schemes(file("schemes-pensions-pa.csv"), unit="£bn")
    assert yearly.pensions == pytest.approx([0.009, 0.002])


@pytest.mark.parametrize(
    ("read", "source", "parts"),
    [
        (
            read_schemes,
            "schemes-several-bad-rows.csv",
            ["4 bad rows", "Staff Plan comes twice", "Ash Plan has no m", "Fir Plan must", "Yew"],
        ),
        (
            read_schemes,
            "name,members,pensions,assets,age\nA,x,1,9,60\nB,y,1,9,60\nC,9,1,9\nD,9,1,9,6\nE,9,1,9,60\n",
            ["4 bad rows", "not a number (2 like this)", "4 cells", "D must have mean_age"],
        ),
        (
            lambda f: read_economy(f, 2025),
            "year,yield,equities,inflation\n2024,x,0,0\n2025,0,,0\n2025,0,0,0\nsoon,0,0,0\n2026,0,0,3\n",
            ["5 bad rows", "'x'", "has no number", "twice", "'soon'", "write 3%"],
        ),
        (
            lambda f: read_observed(f, UK),
            "year,series,value\n2025,sales,1\n1990,premium,1\n2025,cover,180\n2026,premium,x\n",
            ["4 bad rows", "known ones are eta, real_yield", "1990", "180", "'x'"],
        ),
        (
            lambda f: expected_survival(f, 65, 1),
            "age,qx\n65,0.1\n65,0.1\n66,x\n67,3\n",
            ["3 bad rows", "twice", "'x'", "at most 1"],
        ),
        (
            read_mortality,
            "year,age,deaths,exposures\n2000,60,1,9\n2000,60,1,9\n2000,old,1,9\n2000,61,-1,9\n",
            ["3 bad rows", "twice", "'old'", "negative"],
        ),
    ],
)
def test_every_kind_of_bad_row_is_reported_at_once(file, read, source, parts):
    with pytest.raises(InputError) as refusal:
        read(file(source))
    assert [part for part in parts if part not in str(refusal.value)] == []


def test_a_name_that_is_shipped_may_be_in_any_case(longevity):
    assert Scenario.load("UK-2007") == Scenario(preset="Uk-2007") == Scenario(preset="uk-2007")
    assert longevity("scenario", "PAPER").out == longevity("scenario", "paper").out
    assert read_observed("Shipped:UK", Scenario(preset="uk-2007"))["year"].min() == 2007
