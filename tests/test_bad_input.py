"""Absurd input gets a short, quick refusal, and never a traceback."""

import shutil
from pathlib import Path

import pytest

from abm import InputError, LongevityMarket, Scenario
from runs import run, stress

STORED = Path(__file__).parent / "stored" / "7"
LONG = "x" * 20_000


@pytest.mark.parametrize(
    "text",
    [
        "a" + ".a" * 100_000 + " = 1",
        "[a" + ' . "a,"' * 50_000 + "]",
        '"a' + ".a" * 5000 + '" = 1',
        "funds = {a" + ".a" * 5000 + " = 1}",
    ],
    ids=["key", "table", "quoted", "inline"],
)
@pytest.mark.parametrize("command", [["run"], ["stress", "--stress"], ["policy", "--reform"]])
def test_a_key_with_thousands_of_dots_is_refused(text, command, longevity):
    Path("dots.toml").write_text(("[mine]\n" if "policy" in command else "") + text)
    done = longevity(*command, "dots.toml")
    assert done.code == 2
    assert len(done.err) < 500


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "--set", "a" + ".a" * 5000 + "=1"],
        ["run", "--set", f"{LONG}=1"],
        ["run", "--set", LONG],
        ["run", "--set", f"preset={LONG}"],
        ["run", LONG],
        ["sweep", "--vary", f"eta={'1 ' * 5000}"],
        ["stress", "--stress", LONG],
        ["policy", "--reform", LONG],
        ["sensitivity", "--outcome", LONG],
    ],
    ids=range(9),
)
def test_long_input_is_cut_short_in_a_message(arguments, longevity):
    done = longevity(*arguments)
    assert done.code
    assert 0 < len(done.err) < 1000


@pytest.mark.parametrize("number", [2.5, "2", None])
def test_a_count_that_is_no_whole_number_is_refused(number):
    small = Scenario(years=3, funds={"count": 10})
    calls = [
        lambda: LongevityMarket(small, number),
        lambda: LongevityMarket(small).fork({"eta": 1.1}, phase_in=number),
    ]
    calls += [lambda: stress(small, year=number), lambda: run(small, workers=number)] * bool(number)
    for call in calls:
        with pytest.raises(InputError, match="must be a"):
            call()


@pytest.mark.parametrize(
    ("kind", "file", "old"),
    [
        ("stress", "study.json", '"credit"'),
        ("capacity", "channels.csv", "only_notes"),
        ("capacity", "paths.csv", "none"),
        ("policy", "answers.csv", "eta_safe"),
        ("policy", "reforms.csv", "none"),
        ("sweep", "sweep.json", '"eta"'),
    ],
)
def test_a_report_on_a_study_whose_names_were_edited_names_the_file(
    kind, file, old, longevity, undrawn
):
    path = Path(shutil.copytree(STORED / kind, kind), file)
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace(old, old.replace("e", "E")), encoding="utf-8")
    done = longevity("report", kind)
    assert done.code == 0 or (done.code == 2 and f"since {file} was edited" in done.err)
    assert "has been changed" in done.err
