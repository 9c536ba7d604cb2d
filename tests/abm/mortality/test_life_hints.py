"""Columns picked by number are read whatever is around them, and hints read what was asked for."""

import re
import shlex

import pandas as pd
import pytest

from abm import InputError, InputWarning
from abm.mortality import expected_survival

pytestmark = pytest.mark.filterwarnings("error::abm.InputWarning")
ROWS = "64,0.009\n65,0.010\n66,0.011\n67,0.013\n"
DEATHS = [0.010, 0.011, 0.013]


def deaths(source, **pick):
    return (1 - expected_survival(source, 65, 3, **pick)).round(6).tolist()


def refusal(source, **pick):
    with pytest.raises(InputError) as caught:
        deaths(source, **pick)
    return str(caught.value)


def follow_hint(source, **pick):
    """Read the file with the options picked, and with those that its error suggests."""
    words = shlex.split(refusal(source, **pick).rpartition(", as in ")[2])
    for flag, value in zip(words[::2], words[1::2], strict=True):
        pick[flag[2:].replace("-", "_")] = int(value) if flag.endswith("column") else value
    return deaths(source, **pick)


@pytest.mark.parametrize(
    ("source", "sex", "first"),
    [
        ("life-underscores.csv", "female", 0.007),
        ("life-underscores.csv", "male", 0.012),
        ("x,l_x,L_x\n65,1000,995\n66,990,985\n67,980,975\n68,970,965\n", None, 0.01),
        ("age,q x (male),q x (female)\n65,.02,.01\n66,.02,.01\n67,.02,.01\n", "female", 0.01),
    ],
)
def test_a_subscript_may_follow_an_underscore(file, source, sex, first):
    assert deaths(file(source), sex=sex)[0] == first


@pytest.mark.parametrize(
    ("source", "columns", "expected"),
    [
        ("life-numbered-footnotes.csv", (1, 2), DEATHS),
        ("life-open-age-in-dutch.csv", (1, 2), [0.009, 0.010, 0.011]),
        ("life-ragged-trailing-comma.csv", (1, 3), [0.011, 0.012, 0.013]),
        ("life-ragged-trailing-comma.csv", (1, 5), [0.007, 0.008, 0.009]),
        ("life-blocks-with-two-headers.csv", (1, 3), [0.012, 0.013, 0.015]),
        ("life-blocks-with-two-headers.csv", (6, 8), [0.012, 0.013, 0.015]),
        (f"Alter,T\n{ROWS}1,Made up, in 2019, by nobody\n2,2020\n65,See note 1\n", (1, 2), DEATHS),
        (f'Alter,T\n{ROWS}1,"Period" tables, "as published\n', (1, 2), DEATHS),
        (f"Alter,T\n{ROWS}68 und mehr Jahre,1\n1) Vorläufig\n", (1, 2), DEATHS),
        (f"Alter,T\n{ROWS}68-110,1\n", (1, 2), DEATHS),
        ("Alter,T\n64,.009\n65¹,.010*\n66,.011 [2]\n67,.013,revised\n", (1, 2), DEATHS),
        ("Alter,T,E\n64,.009\n65,.010,20.1\nAlter,T,E\n66,.011,19.4,\n67,.013\n", (1, 2), DEATHS),
        ("Ika T\n65 0.010\n66 0.011\n67 0.013\n68 tai yli 1.0\n1 Ennakko\n", (1, 2), DEATHS),
        ("Ika;T\n65;0,010\n66;0,011;\n67;0,013\n68 tai yli\n1;Ennakko, 2020\n", (1, 2), DEATHS),
        ("Jahr,Alter,T\n" + "".join(f"2020,{r}\n" for r in ROWS.split()) + "1,a\n", (2, 3), DEATHS),
        (
            ",Alive (lx),Dying (qx)\nAlter,n,n\n65,900,.010\n66,891,.011\n67,881,.013\n",
            (1, 3),
            DEATHS,
        ),
    ],
)
def test_nothing_around_the_columns_picked_stops_the_reading(file, source, columns, expected):
    assert deaths(file(source), age_column=columns[0], rate_column=columns[1]) == expected


def test_an_open_age_in_any_words_has_its_survivors_and_no_rate(file):
    path = file("Alter,T\n65,1000\n66,990\n67,980.1\n68 of ouder,970.299\n")
    assert deaths(path, age_column=1, rate_column=2, rate_kind="lx") == [0.01] * 3
    with pytest.raises(InputError, match="no qx to give the deaths at age 69"):
        expected_survival(file("life-open-age-in-dutch.csv"), 65, 5, age_column=1, rate_column=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.011", "O.011", "line 4: 'O.011' in the column t is not a number"),
        ("T\n64,0.009\n65,0.010", "\n64,0.009\n65,x", "'x' in the column 2 is not a number"),
        ("66,", "6b,", "no qx to give the deaths at age 66"),
        ("66,", "65,", "line 4: a duplicate row"),
    ],
)
def test_a_bad_row_at_an_age_that_is_needed_is_still_refused(file, old, new, message):
    path = file(f"Alter,T\n{ROWS}".replace(old, new))
    assert message in refusal(path, age_column=1, rate_column=2)


@pytest.mark.parametrize(
    "text",
    [
        "x M F\n64 .02 .009\n65 .010\n66 .02 .011\n67 .02 .013\n",
        "x,T\n64,.009\n65,0,010\n66,.011\n67,.013\n",
    ],
)
def test_a_row_whose_cells_may_have_moved_is_pointed_out(file, text):
    with pytest.warns(InputWarning, match="line 3: its figures end in column"):
        deaths(file(text), age_column=1, rate_column=2)


BY_SEX_AND_YEAR = (
    ",Men,,Women,\nAlter,2019,2020,2019,2020\n"
    "65,.021,.020,.011,.010\n66,.022,.021,.012,.011\n67,.023,.022,.013,.012\n"
)


@pytest.mark.parametrize(
    ("source", "pick", "first"),
    [
        ("life-blocks-with-two-headers.csv", {}, 0.012),
        ("life-hint-ignores-year.csv", {"year": 2020}, 0.013),
        ("life-hint-ignores-year.csv", {"year": "1985"}, 0.023),
        ("life-ragged-trailing-comma.csv", {"sex": "female"}, 0.007),
        ("life-ragged-trailing-comma.csv", {"sex": "male"}, 0.011),
        ("life-numbered-footnotes.csv", {}, 0.010),
        ("life-open-age-in-dutch.csv", {}, 0.009),
        ("life-ons-style.xlsx", {}, 0.012),
        (BY_SEX_AND_YEAR, {"sex": "female", "year": 2020}, 0.010),
        (BY_SEX_AND_YEAR, {"sex": "m", "year": 2020}, 0.020),
        ("Alter,M,F\n65,.02,.01\n66,.02,.01\n67,.02,.01\n", {"sex": "female"}, 0.01),
        (f"age,qx\n{ROWS}68 of ouder,0.06\n", {}, 0.010),
    ],
)
def test_a_hint_reads_the_year_and_sex_that_were_asked_for(file, source, pick, first):
    assert follow_hint(file(source), **pick)[0] == first


@pytest.mark.parametrize("headings", [["age", "qx"], ["Alter", "Tafel"]])
@pytest.mark.parametrize(
    ("sheets", "pick"),
    [(["Males", "Females"], {"sex": "female"}), (["2020", "2019"], {"year": 2019})],
)
def test_a_hint_names_the_sheet_that_was_asked_for(tmp_path, headings, sheets, pick):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet, rate in zip(sheets, (0.02, 0.01), strict=True):
            table = pd.DataFrame([[age, rate] for age in (65, 66, 67)], columns=headings)
            table.to_excel(book, sheet_name=sheet, index=False)
    assert follow_hint(tmp_path / "book.xlsx", **pick) == [0.01] * 3


@pytest.mark.parametrize(
    ("source", "pick"),
    [
        ("life-hint-ignores-year.csv", {"year": 2000}),
        ("Alter,Männer,Frauen\n65,.02,.01\n66,.02,.01\n67,.02,.01\n", {"sex": "female"}),
        ("Alter,T\n65,.02\n66,.02\n", {}),
        ("Jahr,Alter,T\n" + "".join(f"{y},{r}\n" for y in (2019, 2020) for r in ROWS.split()), {}),
    ],
)
def test_no_example_is_given_if_it_might_be_wrong_or_would_be_refused(file, source, pick):
    assert refusal(file(source), **pick).endswith("with --age-column and --rate-column")


@pytest.mark.parametrize(
    "source",
    ["life-ages-across.csv", "Age,65,66,67\nqx,.01,.011,.013\n", "Y,60,65,70\n2019,1,2,3\n"],
)
def test_ages_across_a_row_are_named_as_the_fault(file, source):
    message = refusal(file(source), year=2019)
    assert "must run down a column" in message
    assert "--age-column" not in message


def test_a_row_of_figures_that_looks_like_ages_is_not(file):
    path = file("Alter,A,B,C,D\n65,.010,51,52,53\n66,.011,57,55,59\n67,.013,70,62,66\n")
    assert follow_hint(path) == DEATHS


def test_counts_under_known_headings_are_not_taken_for_survivors(file):
    assert refusal(file("exposures.csv")).endswith("with --year")
    assert "If these are numbers of survivors" in refusal(file("exposures.csv"), year=2012)


def test_a_strict_workbook_is_named_as_one(file):
    assert "save it as an ordinary Excel workbook" in refusal(file("life-strict.xlsx"))


@pytest.mark.parametrize("per", [100, 1000, 100_000])
def test_the_unit_that_an_error_suggests_is_the_files(file, per):
    rows = "".join(f"\n{65 + n},{per * rate:g}" for n, rate in enumerate(DEATHS))
    heading = re.search('head the column "(.+)"', refusal(file(f"age,qx{rows}")))[1]
    assert deaths(file(f"age,{heading}{rows}")) == DEATHS
