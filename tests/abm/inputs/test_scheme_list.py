"""Lists of schemes as people keep them."""

import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from abm import InputError, InputWarning, Scenario
from abm.inputs.scheme_list import read_schemes
from runs import run

pytestmark = pytest.mark.filterwarnings("error::abm.InputWarning")
HEADER = "name,members,liabilities,assets,mean_age\n"
ROWS = "Ash Fund,12000,1800,1950,71\nElm Plan,850,120,130,64\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, scale=0.001, unit="£bn"):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return read_schemes(tmp_path / "list.csv", scale, unit)

    return from_text


def assert_the_two_schemes(schemes):
    assert schemes.names == ("Ash Fund", "Elm Plan")
    assert schemes.members.tolist() == [12000, 850]
    assert schemes.liabilities == pytest.approx([1.8, 0.12])
    assert schemes.assets == pytest.approx([1.95, 0.13])


@pytest.mark.parametrize(
    "name",
    [
        *("ok.csv", "total-row.csv", "pound-header.csv", "usual-header.csv", "pound-cells.csv"),
        "note-below.csv",
    ],
)
def test_ordinary_lists_read_as_the_clean_one(cases, name):
    assert_the_two_schemes(read_schemes(cases / f"schemes-{name}", 0.001, "£bn"))


@pytest.mark.parametrize(
    "ending",
    [
        "Sub-total,12850,1920,2080,",
        "All schemes,12850,1920,2080,n/a",
        "Total / average,12850,1920,2080,70.5\nAverage,6425,960,1040,67.5",
        "Northern total,12850,1920,2080,70",
        ",12850,1920,2080,",
        "Source: accounts, 2024\n1. Figures are not audited.",
        "\nPrepared for the trustees,,,,",
    ],
)
def test_totals_and_notes_are_left_out_and_that_is_said(read, caplog, ending):
    with caplog.at_level("INFO"):
        assert_the_two_schemes(read(HEADER + ROWS + ending))
    assert "2 schemes" in caplog.text
    assert "Left out: " in caplog.text


def test_a_scheme_may_have_total_in_its_name(read):
    assert len(read(HEADER + ROWS + "Total UK Pension Plan,9000,2000,2100,66").names) == 3


def test_a_sum_under_any_name_is_pointed_out(read):
    with pytest.warns(InputWarning, match="line 4: Gesamt is the sum of the other rows"):
        read(HEADER + ROWS + "Gesamt,12850,1920,2080,70")


def test_totals_may_stand_above_their_rows_and_a_doubtful_one_is_pointed_out(read):
    groups = "Total North,12850,1920,2080,70\n" + ROWS + "Total South,90,9,9,70\nOak,90,9,9,70"
    assert read(HEADER + groups).names == ("Ash Fund", "Elm Plan", "Oak")
    with pytest.warns(InputWarning, match="Total so far has a name like a total's"):
        read(HEADER + ROWS + "Total so far,13000,1900,2100,70")


def test_a_workbooks_formats_count_as_they_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "members", "Liabilities (£m)", "assets", "age", "Equity share (%)"])
    book.active.append(["Ash Fund", 12000, 1.8e9, 1.95, 71, 0.4, None, "Check this"])
    for cell, shown in {"C2": "#,##0,,", "D2": '"£"0.00"bn"', "F2": "0%"}.items():
        book.active[cell].number_format = shown
    book.save(tmp_path / "list.xlsx")
    found = read_schemes(tmp_path / "list.xlsx", 0.001, "£bn")
    assert [*found.liabilities, *found.assets, *found.equity_shares] == pytest.approx(
        [1.8, 1.95, 0.4]
    )


def test_a_row_that_was_cut_short_is_no_note(read):
    with pytest.raises(InputError, match="line 4: 2 cells"):
        read(HEADER + ROWS + "Oak Trust,51")
    with pytest.raises(InputError, match="line 5: 'tbc'"):
        read(HEADER + ROWS + "\nOak Trust,51,tbc,tbc,tbc")


@pytest.mark.parametrize("scale", [1, 0.001])
@pytest.mark.parametrize(
    "text",
    [
        "name,members,Liabilities (£m),Assets £ million,age\n" + ROWS,
        "name,members,liabilities_gbp_m,assets,age\n" + ROWS,
        "Schemes, £m: 31 March 2024\n" + HEADER + ROWS,
        "Amounts in millions\n" + HEADER + ROWS,
        HEADER + ROWS + "Note: all figures are in £m.",
        HEADER + ",,£m,£m,years\n" + ROWS,
        'name,members,"Liabilities\n(£m)","Assets\n(£m)*",age\n' + ROWS,
        "Our schemes (all figures in £m)\n" + HEADER + ROWS,
        HEADER + "Ash Fund,12000,£1.8bn,1950m,71\nElm Plan,850,£120m,£130 million,64",
        "name,members,liabilities (£m),assets (£m),age\n" + ROWS.replace("1800", "£1.8bn"),
        "name,members,liabilities (£'000),assets (£m),age\n"
        + ROWS.replace("1800", "1800000").replace("120,", "120000,"),
    ],
)
def test_a_stated_unit_is_used_once(read, recwarn, text, scale):
    assert_the_two_schemes(read(text, scale))
    assert not recwarn.list


def test_units_that_disagree_are_pointed_out(read):
    pounds = "name,members,liabilities (£m),assets (£m),age\n" + ROWS
    with pytest.warns(InputWarning, match="file_scale = 0.5 is not used"):
        assert_the_two_schemes(read(pounds, 0.5))
    with pytest.warns(InputWarning, match="is in £, but the scenario is in €bn"):
        read(pounds, 1, "€bn")
    with pytest.raises(InputError, match="use one currency"):
        read(pounds.replace("130", "$130"))
    with pytest.raises(InputError, match=r"not known: members \(000\)"):
        read(pounds.replace("members", "members (000)"))


def test_percentages_and_dashes(cases, read):
    assert read_schemes(cases / "schemes-pound-cells.csv").readiness == pytest.approx([0.3, 0.1])
    assert_the_two_schemes(read((HEADER + ROWS).replace(",", ";").replace("1800", "£1,800")))
    schemes = read(HEADER.replace("\n", ",ready\n") + ROWS.replace("\n", ",-\n"))
    assert np.isnan(schemes.readiness).all()


def test_a_figure_or_a_row_in_another_unit_is_named(cases, read):
    with pytest.warns(InputWarning, match="line 2: Ash Fund has assets of 1,083 times its liab"):
        read_schemes(cases / "schemes-mixed-units.csv")
    with pytest.warns(InputWarning, match="line 4: Oak has 1,000 times the usual assets per"):
        read(HEADER + ROWS + "Oak,1200,180000,195000,70", unit="")
    with pytest.warns(InputWarning, match="line 2: Ash Fund has assets of £162,500,000 a member"):
        read(HEADER + ROWS, scale=1)


def test_a_hint_keeps_the_meaning(cases, read):
    with pytest.warns(InputWarning, match="not used: pensioners"):
        assert_the_two_schemes(read_schemes(cases / "schemes-pensioners.csv", 0.001))
    with pytest.raises(InputError, match="did you mean liabilities"):
        read(HEADER.replace("liabilities", "liabilites") + ROWS)
    with pytest.raises(InputError, match=r"no column assets.* not known: offsets. .* asset_value"):
        read(HEADER.replace("assets", "offsets") + ROWS)


def test_hidden_sheets_and_empty_formulas_are_passed_over(cases):
    assert read_schemes(cases / "schemes-hidden-sheet.xlsx").names == ("A", "B")
    assert np.isnan(read_schemes(cases / "schemes-empty-formula.xlsx").readiness).any()


def test_faulty_workbooks_name_the_cause(cases):
    with pytest.raises(InputError, match="never calculated"):
        read_schemes(cases / "schemes-uncomputed-formula.xlsx")
    with pytest.raises(InputError, match=r"has Plan, Lives, BEL, Funds, Avg age.*hidden sheets"):
        read_schemes(cases / "schemes-only-hidden-known.xlsx")


def test_a_workbook_with_a_title_a_total_and_a_note(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Schemes"],
        ["Scheme", "No. of members", "Total liabilities (£m)", "Total assets (£m)", "Avg age"],
        ["Ash Fund", 12000, 1800, 1950, 71],
        ["Elm Plan", 850, 120, 130, 64],
        ["Total", "=SUM(B3:B4)", "=SUM(C3:C4)", "=SUM(D3:D4)"],
        ["Source: accounts"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    assert_the_two_schemes(read_schemes(tmp_path / "list.xlsx", 1, "£bn"))


def test_a_frame_serves_as_a_file_and_the_results_replay_elsewhere(cases, tmp_path, unrendered):
    frame = pd.read_csv(cases / "schemes-ok.csv", index_col="name").assign(assets=[1950.125, 130])
    scenario = Scenario(years=2, funds={"file": frame, "file_scale": 0.001, "ready": 1.0})
    assert read_schemes(scenario.funds.file).assets.tolist() == [1950.125, 130]
    results = run(scenario, out=tmp_path / "out")
    replay = "import runs; print(runs.run('out/scenario.toml').years['capacity'].tolist())"
    printed = subprocess.check_output([sys.executable, "-c", replay], cwd=tmp_path, text=True)
    assert printed.strip() == str(results.years["capacity"].tolist())
    assert str(tmp_path) in Scenario.load(tmp_path / "out" / "scenario.toml").funds.file


def test_a_long_list_is_refused_before_its_last_rows_are_read(read):
    with pytest.raises(InputError, match="limit of 200,000 rows"):
        read(HEADER + "A,1,1,1,60\n" * 201_000 + '"broken')
