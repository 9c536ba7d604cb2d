"""Any life table can be read, by its headings or by number, and none is guessed at."""

import re
import shlex
import warnings

import pandas as pd
import pytest

from abm import InputError, InputWarning
from abm.mortality import expected_survival

pytestmark = pytest.mark.filterwarnings("error::abm.InputWarning")


def by_number(ages, rates, **more):
    return {"age_column": ages, "rate_column": rates, **more}


@pytest.mark.parametrize(
    ("source", "pick", "deaths"),
    [
        ("life-qx-qy.csv", {"sex": "female"}, [0.008, 0.009, 0.010]),
        ("life-qx-qy.csv", {"sex": "male"}, [0.014]),
        ("life-qx-qy.csv", {"table": "qx"}, [0.014]),
        ("life-tables-side-by-side.csv", by_number(1, 2), [0.010]),
        ("life-tables-side-by-side.csv", by_number(1, 4), [0.009]),
        ("life-tables-side-by-side.csv", {"table": "qx"}, [0.003]),
        ("xtbml-survivors.xml", {"rate_kind": "lx"}, [0.020, 0.025, 0.030]),
        ("life-named-columns.csv", by_number(1, 3), [0.012]),
        ("life-two-tables-by-sex.csv", {"rate_column": 4}, [0.015]),
        ("life-ages-continued.csv", {}, [0.012, 0.013, 0.014]),
        ("life-period-spans.csv", by_number(1, 4), [0.014]),
        ("life-german.csv", by_number(1, 2), [0.015, 0.016, 0.017]),
        ("life-deathprob.csv", by_number(1, 3), [0.016]),
        ("x,lx,ly\n65,1000,1000\n66,980,990\n", {"sex": "female"}, [0.01]),
        ("x,q(x),,y,q(y)\n65,0.02,,64,0.009\n66,0.022,,65,0.01\n", {"sex": "f"}, [0.01]),
        ("65,0.01\n66,0.011\n", by_number(1, 2), [0.01, 0.011]),
        ("Alter;T;;Alter;T\n64;0,01;;66;0,012\n65;0,011;;;\n", by_number(1, 2), [0.011, 0.012]),
        ("age,sex,P\n65,M,0.02\n65,F,0.01\n", by_number(1, 3, sex="female"), [0.01]),
        ("x,qx,,x,qx,Note\n64,0.01,,66,0.012,a\n65,0.011,,,,\n", {}, [0.011, 0.012]),
        ("Alter,T per 1000\n63,\n64,\n65,10\n66,11\n", by_number(1, 2), [0.01, 0.011]),
        ("Years,Deaths per 1000\n66,11\n65,10\n", by_number(1, 2), [0.01, 0.011]),
    ],
)
def test_the_rates_that_were_meant_are_read(file, source, pick, deaths):
    survival = expected_survival(file(source), 65, len(deaths), **pick)
    assert 1 - survival == pytest.approx(deaths, abs=1e-5)


@pytest.mark.parametrize(
    ("source", "pick", "message"),
    [
        ("life-qx-qy.csv", {"sex": "total"}, "has no sex total"),
        ("age,qx,qx_f\n65,0.02,0.01\n", {"sex": "total"}, "has no sex total"),
        ("life-tables-side-by-side.csv", {"sex": "total"}, "has no sex total"),
        ("life-tables-side-by-side.csv", {}, r"4  Loaded, qx\(2015\): 0.0090  0.0100  0.0110"),
        ("ANB,qx(2015),Age,qx\n65,0.01,64,0.003\n66,0.011,65,0.004\n", {}, "by number"),
        ("ANB,qx(2015),Age,qx\n65,0.01,64,0.003\n66,0.011,65,0.004\n", {"year": 2015}, "by number"),
        ("Age,Male,Female,,Age,qx\n65,0.02,0.01,,65,0.003\n", {}, "holds several tables"),
        ("ANB,Male,Age,Female\n65,0.01,64,0.003\n66,0.011,65,0.004\n", {"sex": "m"}, "by number"),
        ("age,ex\n65,20.5\n66,19.7\n", {}, "with --age-column and --rate-column$"),
        ("x,x,x,,lx\n65,67,69,,900\n66,68,70,,890\n", {}, "no known column"),
        ("xtbml-lapses.xml", by_number(1, 2), "content type is Premium Persistency"),
        ("life-qx.csv", by_number(1, 3), "--rate-column must be at most 2"),
        ("life-qx.csv", by_number(0, 2), "--age-column must be at least 1"),
        ("life-qx.csv", by_number(1, 1), "give another column as --age-column"),
        ("life-german.csv", {"rate_column": 2}, "give another column as --age-column"),
        ("life-qx.csv", {"age_column": 1}, "needs --rate-column"),
        ("life-qx.csv", {"rate_kind": "dx"}, "must be one of qx, px, mx, lx"),
    ],
)
def test_what_is_unclear_is_refused(file, source, pick, message):
    with pytest.raises(InputError, match=message):
        expected_survival(file(source), 65, 1, **pick)


def test_a_flag_that_a_numbered_column_overrides_is_pointed_out(file):
    with pytest.warns(InputWarning, match="--sex is not used"):
        expected_survival(file("life-german.csv"), 65, 1, **by_number(1, 2, sex="female"))


def follow_hint(longevity, *command):
    """Run a command that is refused, and again with the example that its error gives."""
    refused = longevity(*command)
    assert refused.code == 2
    hint = re.search(r"(?:as in|add) (--.+?)(?: \(\d+ like this\))?$", refused.err)
    done = longevity(*command, *shlex.split(hint[1]))
    assert done.code == 0, done.err
    return done.err


@pytest.mark.parametrize(
    ("source", "flags", "taken"),
    [
        ("life-qx-qy.csv", "--sex total", "column qx, sex male"),
        ("life-tables-side-by-side.csv", "", "column qx(2015)"),
        ("life-tables-side-by-side.csv", "--table qx(2015)", "column qx(2015)"),
        ("life-tables-side-by-side.csv", "--sex female", "column qy(2015)"),
        ("xtbml-survivors.xml", "", "lx at ages 65-67"),
        ("life-named-columns.csv", "--sex male", "column Men Working"),
        ("life-two-tables-by-sex.csv", "--sex female", "column Females"),
        ("life-period-spans.csv", "", "column 2000/02"),
        ("life-german.csv", "", "column 2"),
        ("life-deathprob.csv", "", "column DeathProb"),
        ("life-by-cohort.csv", "", "cohort 1951"),
        ("Alter,Lebende\n65,9000\n66,8900\n67,8790\n68,8670\n", "", "lx at ages"),
        ("Exact age,Male,\n,Lives,Risk\n65,900,0.01\n66,891,0.011\n67,881,0.012\n", "", "Risk"),
    ],
)
def test_the_example_in_an_error_works(longevity, file, source, flags, taken):
    warnings.simplefilter("always", InputWarning)
    command = "solve", "contract", "--term", 3, "--mortality", file(source), *flags.split()
    assert taken in follow_hint(longevity, *command)


@pytest.mark.parametrize("headings", [["Alter", "A", "B"], ["age", "qx select", "qx ultimate"]])
def test_a_column_of_one_of_several_sheets(longevity, headings):
    rows = [[age, 0.01 * 1.1 ** (age - 65), 0.02] for age in range(65, 101)]
    with pd.ExcelWriter("book.xlsx") as book:
        for sheet in ("Old men", "New men"):
            pd.DataFrame(rows, columns=headings).to_excel(book, sheet_name=sheet, index=False)
    flags = ["--table", "Old men"] * ("age" in headings)
    taken = follow_hint(longevity, "solve", "requirement", "--mortality", "book.xlsx", *flags)
    assert f"Old men: qx at ages 65-119 from the column {headings[1]}" in taken


def test_the_example_in_a_warning_works(file):
    path = file("age,qx,qxw\n65,0.02,0.01\n66,0.022,0.011\n")
    with pytest.warns(InputWarning, match="not qxw: .* as in --rate-column 3"):
        expected_survival(path, 65, 1, sex="total")
    assert expected_survival(path, 65, 1, rate_column=3) == pytest.approx([0.99])


@pytest.mark.parametrize("header", ["age,qx_m,qx_f", "Age,Male,Female", "x,qx,qy"])
def test_the_heading_that_an_error_suggests_works(file, header):
    rows = "\n65,20,10\n66,22,11\n"
    with pytest.raises(InputError) as refusal:
        expected_survival(file(header + rows), 65, 1, sex="female")
    header = re.sub("[^,]+$", re.search('head the column "(.+)"', str(refusal.value))[1], header)
    assert expected_survival(file(header + rows), 65, 1, sex="female") == pytest.approx([0.99])
