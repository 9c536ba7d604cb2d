"""No result is lost, mixed or stale, and no file of a user's is touched."""

import json
import os
import pickle
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from abm import Countercyclical, InputError, InputWarning, Scenario
from runs import Results, SweepResults, calibrate, compare, run, sensitivity, sweep
from runs.episodes.results import request_for
from runs.running.setup import EpisodeSetup
from runs.storing import writing
from runs.storing.manifest import Manifest
from runs.studies import batch

pytestmark = pytest.mark.usefixtures("no_reports")
TINY = Scenario(years=2, funds={"count": 40})
VARY = {"beta": [0.3, 0.5]}
STORED = Path(__file__).parents[2] / "stored" / "1"
SETTINGS = SimpleNamespace(cuts=pd.Series([0.0]))


def rule(state):
    return state.scheduled_eta - SETTINGS.cuts[0] - float(os.environ.get("CUT", 0))


@pytest.fixture
def no_reports(monkeypatch):
    for report in (
        "runs.episodes.results.Results._report",
        "runs.studies.sweep.results.SweepResults._report",
    ):
        monkeypatch.setattr(report, lambda results: [("figures/capacity.png", b"drawn")])


@pytest.fixture
def episodes(monkeypatch):
    """The jobs that were played. After `stop_at` of them, the user presses Ctrl-C."""
    seen, play = SimpleNamespace(played=[], stop_at=None), batch._play

    def watched(job):
        if len(seen.played) == seen.stop_at:
            raise KeyboardInterrupt
        seen.played.append(job[:2])
        return play(job)

    monkeypatch.setattr(batch, "_play", watched)
    return seen


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def swept(out, **options):
    return sweep(TINY, VARY, runs=2, workers=1, out=out, **options)


@pytest.mark.parametrize("work", [swept, lambda out, **more: run(TINY, out=out, **more)])
@pytest.mark.parametrize("edit", ["series", "environment"])
def test_an_edited_rule_neither_gets_the_old_results_nor_destroys_them(
    work, edit, tmp_path, monkeypatch
):
    first = work(tmp_path, eta_rule=rule)
    assert work(tmp_path, eta_rule=rule).years.equals(first.years)
    before = contents(tmp_path)
    if edit == "series":
        monkeypatch.setattr(SETTINGS, "cuts", pd.Series([0.01]))
    else:
        monkeypatch.setenv("CUT", "0.01")
    with pytest.raises(InputError, match="no longer gives the saved ones"):
        work(tmp_path, eta_rule=rule)
    assert contents(tmp_path) == before
    assert work(tmp_path, eta_rule=rule, overwrite=True).years["eta"].mean() == pytest.approx(1.11)


def test_saving_results_of_edited_code_over_others_is_refused(tmp_path, monkeypatch):
    run(TINY, eta_rule=rule, out=tmp_path)
    monkeypatch.setenv("CUT", "0.01")
    with pytest.raises(InputError, match="no longer gives"):
        run(TINY, eta_rule=rule).save(tmp_path)


@pytest.mark.parametrize(
    ("options", "played"),
    [
        ({"eta_rule": rule}, 4),
        ({"eta_rule": rule, "resume": True}, 1),
        ({"eta_rule": Countercyclical()}, 1),
    ],
)
def test_saved_runs_are_trusted_only_on_proof_or_on_request(episodes, tmp_path, options, played):
    episodes.stop_at = 3
    with pytest.raises(KeyboardInterrupt):
        swept(tmp_path, **options)
    episodes.played, episodes.stop_at = [], None
    found = swept(tmp_path, **options)
    assert len(episodes.played) == played
    assert found.years.equals(swept(None, **options).years)


def test_the_shipped_rule_with_other_terms_is_other_work(tmp_path):
    run(TINY, eta_rule=Countercyclical(), out=tmp_path)
    with pytest.raises(InputError, match="other results"):
        run(TINY, eta_rule=Countercyclical(strength=1), out=tmp_path)


def test_runs_of_another_experiment_are_not_taken_up(episodes, tmp_path):
    episodes.stop_at = 3
    for seed in (0, 1):
        episodes.played = []
        with pytest.raises(KeyboardInterrupt):
            swept(tmp_path / str(seed), seed=seed)
    for ours, theirs in zip(
        *(sorted(tmp_path.glob(f"{n}/unfinished/*")) for n in "01"), strict=True
    ):
        shutil.copy(theirs, ours)
    episodes.stop_at = None
    assert swept(tmp_path / "0").years.equals(swept(None).years)


@pytest.mark.parametrize("earlier", ["today's", "format 1"])
def test_overwriting_removes_only_what_was_written(tmp_path, earlier):
    folder = tmp_path / "out"
    if earlier == "format 1":
        shutil.copytree(STORED / "sweep", folder)
    else:
        sweep(TINY, {"eta": [1.1, 1.2]}, runs=1, out=folder)
    assert (folder / "frontier.csv").exists()
    mine = [folder / name for name in ("figures/mine.png", "unfinished/draft.parquet", "inputs/a")]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    swept(folder, overwrite=True)
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert not (folder / "frontier.csv").exists()


def test_a_users_file_with_one_of_our_names_is_refused_or_set_aside(tmp_path, unrendered):
    (tmp_path / "sensitivity.png").write_text("mine")
    options = {"ranges": {"beta": (0.2, 0.8)}, "samples": 4, "workers": 1, "out": tmp_path}
    with pytest.raises(InputError, match=r"your own sensitivity\.png"):
        sensitivity(TINY, **options)
    with pytest.warns(InputWarning, match="kept as"):
        sensitivity(TINY, **options, overwrite=True)
    assert (tmp_path / "sensitivity-kept.png").read_text() == "mine"


def test_a_fit_keeps_a_users_picture(longevity, hmd_files, tmp_path):
    (tmp_path / "m-checks.png").write_text("mine")
    assert "is not from a fit" in longevity("fit", *hmd_files, "--out", "m.json").err
    assert (tmp_path / "m-checks.png").read_text() == "mine"


def test_a_manifest_cannot_point_outside_its_folder(tmp_path):
    run(TINY, out=tmp_path / "out")
    (tmp_path / "mine").write_text("mine")
    path = tmp_path / "out" / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"files": {"../mine": {}}}))
    with pytest.warns(InputWarning, match="kept as"):
        run(TINY, seed=1, out=tmp_path / "out", overwrite=True)
    assert (tmp_path / "mine").exists()


def test_a_folder_in_use_is_refused_and_the_default_steps_aside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    request = request_for(EpisodeSetup.gather(TINY))

    def next_free():
        with request.free_folder("uk") as path:
            return path.name

    with request.free_folder("uk") as held, ThreadPoolExecutor(1) as other:
        assert (held.name, other.submit(next_free).result()) == ("uk", "uk-2")
        with pytest.raises(InputError, match="in use by another command"):
            other.submit(run, TINY, out=held).result()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["firms.csv", "deals.csv", "swaps.csv", "scenario.toml"])
def test_a_file_cut_at_the_end_of_a_line_is_refused(small, tmp_path, name):
    run(small, out=tmp_path)
    lines = (tmp_path / name).read_bytes().splitlines(keepends=True)
    (tmp_path / name).write_bytes(b"".join(lines).replace(b"\n", b"\r\n"))
    Results.load(tmp_path)
    (tmp_path / name).write_bytes(b"".join(lines[:-1]))
    with pytest.raises(InputError, match=f"{name} is damaged: it has {len(lines) - 1:,} of"):
        Results.load(tmp_path)


def test_an_edited_table_is_pointed_out_and_a_swapped_one_refused(tmp_path):
    run(TINY, out=tmp_path / "run")
    path = tmp_path / "run" / "firms.csv"
    path.write_text(path.read_text().replace("Informed 1", "Mine"))
    with pytest.warns(InputWarning, match="has been changed"):
        Results.load(tmp_path / "run")
    swept(tmp_path / "a"), swept(tmp_path / "b", seed=1)
    shutil.copy(tmp_path / "b" / "years.parquet", tmp_path / "a")
    with pytest.raises(InputError, match="from other results"):
        SweepResults.load(tmp_path / "a")


def refuse_to_write(monkeypatch, name):
    """As a full disk would."""
    write = writing._write_through

    def refusing(path, content):
        if name in path.name:
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(writing, "_write_through", refusing)


def visible(folder):
    return {p: content for p, content in contents(folder).items() if ".replacement" not in p.parts}


WORKS = {
    "run": lambda out, seed, **more: run(TINY, seed=seed, out=out, **more),
    "sweep": lambda out, seed, **more: swept(out, seed=seed, **more),
    "compare": lambda out, seed, **more: compare(
        {"a": run(TINY), "b": run(TINY, seed=seed)}, out=out, **more
    ),
    "calibrate": lambda out, seed, **more: calibrate(
        TINY.replace(years=1, risk_transfer=False),
        pd.DataFrame({"year": [2025], "premium": [40.0]}),
        {"funds.ready": (0, 0.2)},
        samples=4,
        seed=seed,
        out=out,
        **more,
    ),
}


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", WORKS)
def test_the_old_result_stays_whole_until_the_new_one_is_complete(kind, seed, tmp_path):
    work, out = WORKS[kind], tmp_path / "out"
    work(out, 0)
    before = {path: c for path, c in contents(out).items() if path.name != "manifest.json"}
    with pytest.MonkeyPatch.context() as patch:
        refuse_to_write(patch, ".png")
        with pytest.raises(OSError, match="No space"):
            work(out, seed, overwrite=True)
    assert before.items() < visible(out).items()
    Manifest.read(out).verify(out, Manifest.read(out).files)
    work(out, seed, overwrite=True)
    work(tmp_path / "fresh", seed)
    assert {path.relative_to(out): content for path, content in contents(out).items()} == {
        path.relative_to(tmp_path / "fresh"): c for path, c in contents(tmp_path / "fresh").items()
    }


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("again", [True, False])
def test_a_sweep_that_was_replacing_another_goes_on(episodes, tmp_path, seed, again):
    old = swept(tmp_path)
    episodes.played, episodes.stop_at = [], 3
    with pytest.raises(KeyboardInterrupt):
        swept(tmp_path, seed=seed, overwrite=True)
    assert SweepResults.load(tmp_path).years.equals(old.years)
    episodes.played, episodes.stop_at = [], None
    swept(tmp_path, seed=seed, overwrite=again)
    assert len(episodes.played) == 1
    assert SweepResults.load(tmp_path).years.equals(swept(None, seed=seed).years)


def test_a_replacement_that_was_cut_off_as_it_moved_in_is_finished(tmp_path, monkeypatch):
    run(TINY, out=tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr("shutil.move", lambda *paths: signal.default_int_handler(0, None))
        with pytest.raises(KeyboardInterrupt):
            run(TINY, seed=1, out=tmp_path, overwrite=True)
    with pytest.raises(InputError, match="other results"):
        run(TINY, out=tmp_path)
    assert Results.load(tmp_path).scenario.seed == 1


def test_a_sweeps_years_are_the_same_however_they_are_cut_up(tmp_path, monkeypatch):
    whole = swept(None)
    for name, size in (("_BYTES_IN_MEMORY", 1), ("_RUNS_AT_ONCE", 3), ("_ROWS_AT_ONCE", 3)):
        monkeypatch.setattr(f"runs.studies.stored_years.{name}", size)
    found = [swept(None), swept(tmp_path / "a"), swept(tmp_path / "a")]
    found.append(pickle.loads(pickle.dumps(SweepResults.load(tmp_path / "a"))))
    shutil.rmtree(tmp_path / "a")
    for each in found:
        assert each.years.equals(whole.years)
        assert each.runs.equals(whole.runs)
