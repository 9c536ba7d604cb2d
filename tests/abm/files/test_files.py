"""Files as people really save them give the clean file's result, or a message with the cause."""

import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, Scenario
from abm.files import grids, text, workbooks
from abm.inputs.scheme_list import read_schemes
from abm.mortality import expected_survival, read_mortality

SCHEMES = pd.DataFrame(
    {
        "name": ["Café Müller", "Smith; Jones, and Co", "=SUM(A1)"],
        "members": [12_500, 340, 98_000],
        "liabilities": [1520.5, 41.25, 12_100.0],
        "assets": [1600.25, 39.5, 13_050.0],
        "mean_age": [67.5, 71.0, 64.0],
    }
)
LIFE_TABLE = pd.DataFrame({"age": range(60, 71), "qx": np.arange(10, 21) / 1024})


def grouped(frame, separator, thousands, decimal):
    """Every figure but an age or a year gets thousands marks."""

    def write(value):
        return f"{value:,}".translate({ord(","): thousands, ord("."): decimal})

    figures = frame.select_dtypes("number").columns.difference(["age", "year"])
    return frame.assign(**{c: frame[c].map(write) for c in figures}).to_csv(
        index=False, sep=separator
    )


def as_csv(frame, **options):
    return frame.to_csv(index=False, **options)


SAVERS = {
    "byte-order mark": lambda f: as_csv(f).encode("utf-8-sig"),
    "UTF-16": lambda f: as_csv(f, sep="\t").encode("utf-16"),
    "UTF-16 with no mark": lambda f: as_csv(f).encode("utf-16-be"),
    "code page": lambda f: ("Données £\n" + as_csv(f)).encode("cp1252"),
    "CRLF": lambda f: as_csv(f, lineterminator="\r\n"),
    "decimal commas": lambda f: as_csv(f, sep=";", decimal=","),
    "thousands commas": lambda f: grouped(f, ",", ",", "."),
    "thousands points": lambda f: grouped(f, ";", ".", ","),
    "thousands spaces": lambda f: grouped(f, ";", "\u202f", ","),
    "thousands apostrophes": lambda f: grouped(f, "\t", "'", "."),
    "headers": lambda f: as_csv(f.rename(columns=lambda c: f" {c.upper().replace('_', ' ')} ")),
    "empty rows": lambda f: "\n" + as_csv(f).replace("\n", "\n\n,,\n"),
    "title": lambda f: 'Deaths by age, year and "sex\nName: x; 2024\n\n' + as_csv(f),
    "row numbers": lambda f: f.to_csv(),
    "other order": lambda f: as_csv(f[f.columns[::-1]]),
}


@pytest.fixture(params=[*SAVERS, "xlsx", "frame"])
def save(request, tmp_path):
    def saved(frame, name="file"):
        path = tmp_path / name
        if request.param == "frame":
            return frame
        if request.param == "xlsx":
            with pd.ExcelWriter(path := path.with_suffix(".xlsx")) as book:
                pd.DataFrame(["Notes"]).to_excel(book, sheet_name="About")
                frame.to_excel(
                    book, sheet_name="Data", index=False, startrow=2, startcol=1 * ("name" in frame)
                )
            return path
        content = SAVERS[request.param](frame)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    with warnings.catch_warnings(action="ignore", category=InputWarning):
        yield saved


def wide(data, name):
    return pd.DataFrame(
        getattr(data, name), pd.Index(data.ages, name="age"), data.years.astype(str)
    )


def long(data):
    columns = {name: wide(data, name).stack() for name in ("deaths", "exposures")}
    return pd.DataFrame(columns).rename_axis(["age", "year"]).reset_index().astype({"year": int})


def assert_same(found, data):
    assert (found.ages == data.ages).all()
    assert (found.years == data.years).all()
    assert found.deaths == pytest.approx(data.deaths, rel=1e-12)
    assert found.exposures == pytest.approx(data.exposures, rel=1e-12)


def read(*sources, **options):
    return read_mortality(*sources, ages=(60, 89), **options)


def test_a_scheme_list(save):
    profiles = read_schemes(save(SCHEMES))
    found = [
        profiles.names,
        profiles.members,
        profiles.liabilities,
        profiles.assets,
        profiles.mean_ages,
    ]
    assert [list(column) for column in found] == SCHEMES.T.to_numpy().tolist()


def test_a_life_table(save):
    assert expected_survival(save(LIFE_TABLE), 60, 11) == pytest.approx(
        1 - LIFE_TABLE["qx"], rel=1e-15
    )


def test_a_long_table(save, synthetic):
    assert_same(read(save(long(synthetic))), synthetic)


def test_wide_tables_either_way_round(save, synthetic):
    deaths = wide(synthetic, "deaths").reset_index()
    exposures = wide(synthetic, "exposures").T.rename(columns=str).rename_axis("year").reset_index()
    assert_same(read(save(deaths, "d"), save(exposures, "e")), synthetic)


def test_frames_with_their_labels_in_the_index(synthetic):
    deaths = pd.DataFrame(synthetic.deaths, synthetic.ages, synthetic.years)
    assert_same(read(deaths, long(synthetic).set_index(["year", "age"])["exposures"]), synthetic)


def test_tables_as_r_writes_them(synthetic, tmp_path):
    wide(synthetic, "deaths").add_prefix("X").to_csv(tmp_path / "d", index_label="")
    wide(synthetic, "exposures").to_csv(tmp_path / "e", sep=" ", index_label=False, quoting=2)
    assert_same(read(tmp_path / "d", tmp_path / "e"), synthetic)


@pytest.mark.parametrize(
    "edit",
    [
        lambda s: s,
        lambda s: s.split("\n", 2)[2],
        lambda s: s.replace("  1995  ", "\t1995+\t") + "1995- 60 1 1 2\n2019 110+ . . .\n",
    ],
)
def test_hmd_files(hmd_files, synthetic, edit):
    for path in hmd_files:
        path.write_text(edit(path.read_text()))
    assert_same(read(*hmd_files), synthetic)
    assert read(*hmd_files, sex="male").deaths == pytest.approx(0.6 * synthetic.deaths)


def test_rates_with_exposures(synthetic):
    rates = wide(synthetic, "deaths") / wide(synthetic, "exposures")
    with pytest.warns(InputWarning, match="read as central death rates"):
        assert_same(read(rates, wide(synthetic, "exposures")), synthetic)
    assert_same(
        read(long(synthetic).eval("mx = deaths / exposures").drop(columns="deaths")), synthetic
    )


def test_sexes_in_rows_are_added_or_chosen(synthetic):
    half = long(synthetic).eval("deaths = deaths / 2\nexposures = exposures / 2")
    both = pd.concat([half.assign(sex="F"), half.assign(sex="Male")])
    assert_same(read(both), synthetic)
    assert read(both, sex="female").deaths == pytest.approx(synthetic.deaths / 2)


def test_an_open_age_group_is_not_a_single_age(synthetic):
    table = long(synthetic).astype({"age": str}).replace({"age": {"89": "89+"}})
    with pytest.warns(InputWarning, match="using the ages 60-88"):
        assert read(table).ages[-1] == 88


def test_what_is_left_out_is_said(synthetic):
    deaths, exposures = wide(synthetic, "deaths").copy(), wide(synthetic, "exposures").copy()
    deaths.iloc[3, 4], exposures.iloc[5, 6] = np.nan, 0
    with pytest.warns(InputWarning) as caught:
        data = read(deaths, exposures.iloc[:, :-2], exclude=[2000, 2017])
    assert [str(each.message)[:27] for each in caught] == [
        "using the years 1990-2017: ",
        "2 of 780 cells are missing ",
    ]
    assert (data.years[-1], data.usable.sum()) == (2016, 778)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda s: s.replace("1990  61", "1990  61-64"), "line 5: the ages come in groups"),
        (lambda s: re.sub(r"  \d{4}  \d[1-46-9] .*\n", "", s), "ages come in groups"),
        (lambda s: "\n<!DOCTYPE html><html><form>Log in", "perhaps a login page"),
        (lambda s: s.replace("Utopia", "Erewhon"), "different countries"),
        (lambda s: s.replace("period", "cohort"), "by year of birth"),
        (lambda s: s + s.split("\n")[3], "line 904: a duplicate row"),
        (lambda s: s + "2020 60 1 1 -2", "line 904: '-2' in the column total is negative"),
        (lambda s: s + "2020 60 1 1", "line 904: 4 cells"),
        (lambda s: s + "2020 60 1 1 2,5", "mixes decimal points and commas"),
        (lambda s: "Year Age mx qx lx\n1990 60 0.01 0.01 90000", "is a life table"),
        (lambda s: "", "is empty"),
    ],
)
def test_a_faulty_deaths_file_gets_its_own_message(longevity, hmd_files, edit, message):
    hmd_files[0].write_text(edit(hmd_files[0].read_text()))
    done = longevity("fit", *hmd_files, "--out", "model.json")
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_swapped_or_scaled_files_are_refused(hmd_files, synthetic):
    deaths, exposures = wide(synthetic, "deaths"), wide(synthetic, "exposures")
    for sources, message in [
        (hmd_files[::-1], "swapped"),
        ((exposures, deaths), "swapped"),
        ((deaths, deaths), "the same figures"),
        ((deaths, exposures * 1000), "in thousands"),
    ]:
        with pytest.raises(InputError, match=message):
            read(*sources)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A;0;1;1;60", "line 2: A has no members"),
        ("A;;1;1;60", "A has no members"),
        ("A;2.5;1;1;60", "whole number of members"),
        ("A;5;;1;60", "A has no liabilities or pensions"),
        ("A;5;1;1;6", "mean_age from 35 to 95"),
        ("A;5;1;1;60\nA;5;1;1;60", "line 3: a duplicate row"),
        ("Total;5;1;1;60", "has no rows but rows of totals"),
        ("A;5;1,234;1;60", "1,234 is ambiguous"),
        ('"A;5;1;1;60\nB;5;1;1;60', "quotes are broken"),
    ],
)
def test_a_faulty_scheme_list_gets_its_own_message(longevity, tmp_path, rows, message):
    (tmp_path / "list.csv").write_text(f"name;members;liabilities;assets;mean age\n{rows}\n")
    done = longevity("run", "--set", "funds.file=list.csv")
    assert done.code == 2
    assert done.err.startswith("Error: list.csv")
    assert message in done.err


def test_a_count_tells_thousands_from_decimals(tmp_path):
    (tmp_path / "f").write_text("name;members;liabilities;assets;mean age\nA;1.200;1.234;5;60\n")
    assert read_schemes(tmp_path / "f").liabilities == [1234]


def test_a_misspelt_column_is_not_passed_over():
    with pytest.raises(InputError, match="did you mean risk_aversion"):
        read_schemes(SCHEMES.assign(risk_aversoin=50))


def test_faulty_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    SCHEMES.assign(assets="=C2*1.1").to_excel(path, index=False)
    with pytest.raises(InputError, match="formula with no saved value"):
        read_schemes(path)
    with pd.ExcelWriter(path) as book:
        for sheet in ("2023", "2024"):
            SCHEMES.to_excel(book, sheet_name=sheet)
    with pytest.raises(InputError, match="sheet 2023 and sheet 2024"):
        read_schemes(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_schemes(path)


def test_files_past_the_limits_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "big"
    path.write_bytes(b"\n" * (grids.MAX_ROWS + 1))
    with pytest.raises(InputError, match="1,000,000 rows"):
        read_schemes(path)
    with path.open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_schemes(path)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("sheet.xml", " " * (10**6 + 1))
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read_schemes(path)


@pytest.mark.filterwarnings("ignore::abm.InputWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_file(tmp_path, encoding):
    content = '\r\nUnit = "£m"\r\n\r\n[Funds]\r\n"Largest Deal" = 5_000\r\n'
    (tmp_path / "s.toml").write_bytes(content.encode(encoding))
    assert Scenario.load(tmp_path / "s.toml") == Scenario(unit="£m", funds={"largest_deal": 5000})
