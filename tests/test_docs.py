"""The manual's commands, code and tables, and the examples, run as written, if with fewer runs."""

import importlib
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib as mpl
import pytest
import typer

from abm.outcomes import OUTCOMES
from runs import run, sweep
from runs.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
# Added to a command, so that a study of minutes takes seconds. The last value of a flag holds.
SMALLER = {
    "run": "--runs 2 --set funds.count=300 --set years=8",
    "sweep": "--runs 1 --set funds.count=100 --set years=8 --workers 1",
    "sensitivity": "--samples 4 --set funds.count=100 --set years=2 --runs 1",
    "calibrate": "--samples 4 --runs 1 --set funds.count=50 --workers 1",
    "capacity": "--runs 1 --set funds.count=100 --set years=4 --workers 1",
    "policy": "--runs 1 --eta 1.08 --set funds.count=100 --set years=6 --workers 1",
    "stress": "--set funds.count=100",
    "hindcast": "--runs 1",
}
mpl.use("agg")


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def commands(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines())
    return [words[1:] for words in lines if words and words[0].endswith("longevity")]


def has_a_test_of_its_own(command):
    return command[0] in ("app", "reproduce") or "--scheduler" in command


def has_code_to_run(page):
    return any(
        language == "python" or not all(map(has_a_test_of_its_own, commands(block)))
        for language, _, block in BLOCK.findall(text(page))
        if language in ("python", "sh", "bat")
    )


def test_only_these_pages_have_nothing_to_run():
    idle = {page.stem for page in PAGES if not has_code_to_run(page)}
    assert idle == {"architecture", "model", "performance", "reproduction", "results"}


def test_the_manual_names_only_benchmarks_and_make_targets_that_exist():
    manual, makefile = "\n".join(map(text, PAGES)), text("Makefile")
    targets = set(re.findall(r"^make ([\w-]+)", manual, re.M))
    assert {"run", "test"} <= targets <= set(re.findall(r"^([\w-]+):", makefile, re.M))
    names = re.search(r"measure.py (\w+) +# Or: ([\w, ]+)", manual)
    for name in [names[1], *names[2].split(", ")]:
        assert f"def {name}() -> Results" in text("benchmarks/measure.py")


@pytest.mark.slow
@pytest.mark.usefixtures("unrendered")
@pytest.mark.filterwarnings("ignore:using the ages")
@pytest.mark.parametrize("page", list(filter(has_code_to_run, PAGES)), ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, longevity, hmd_files):
    for source, name in zip(hmd_files, ("Deaths_1x1.txt", "Exposures_1x1.txt"), strict=True):
        shutil.copy(source, name)
    names = {"__name__": "__main__"}
    for language, title, block in BLOCK.findall(text(page)):
        if title:
            Path(title).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, str(page), "exec"), names)
        for command in commands(block) if language in ("sh", "bat") else []:
            if has_a_test_of_its_own(command):
                typer.main.get_command(app).commands[command[0]].make_context("", command[1:])
                continue
            redirected = command[-2:-1] == [">"]
            arguments = command[:-2] if redirected else command
            done = longevity(*arguments, *SMALLER.get(command[0], "").split())
            assert done.code == 0, f"{command}: {done.err}"
            if redirected:
                Path(command[-1]).write_text(done.out, encoding="utf-8")


def with_few_runs(function):
    return lambda *arguments, runs=1, **options: function(*arguments, runs=min(runs, 2), **options)


@pytest.mark.parametrize(
    ("script", "printed", "saved"),
    [
        ("episode", "Informed 1", "episode/report.html"),
        ("eta_experiment", "default_risk", "eta-experiment/summary.csv"),
        ("capacity_growth", "Payout 10%", "capacity-growth.png"),
    ],
)
def test_an_example_runs(script, printed, saved, tmp_path, monkeypatch, capsys, request):
    monkeypatch.setattr("runs.run", with_few_runs(run))
    monkeypatch.setattr("runs.sweep", with_few_runs(sweep))
    if not saved.endswith(".png"):
        request.getfixturevalue("unrendered")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "examples" / f"{script}.py", run_name="__main__")
    assert printed in capsys.readouterr().out
    assert (tmp_path / "results" / saved).stat().st_size


@pytest.mark.slow
def test_the_notebook_shows_every_table_and_plot_in_a_real_kernel(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [
        [kind for output in cell.outputs for kind in output.get("data", {}) if kind != "text/plain"]
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]
    table, plot = ["text/html"], ["image/png"]
    assert shown == [table, table, plot, plot, table, plot]


@pytest.mark.slow
def test_a_public_reinsurer_surely_cuts_the_price():
    change = runpy.run_path(ROOT / "examples" / "own_market.py", run_name="__main__")["change"]
    assert change.loc["price", "difference_high"] < 0


def test_cherry_pickers_buy_less():
    change = runpy.run_path(ROOT / "examples" / "own_bidding.py", run_name="__main__")["change"]
    assert change.loc["informed_volume", "difference_high"] < 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)(.+?)\)", BLOCK.sub("", text(page))):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.+)", text(path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize("page", ["docs/scenario.md", "docs/results.md"])
def test_the_reference_tables_are_those_that_make_reference_writes(page):
    regenerated = runpy.run_path(ROOT / "docs" / "reference.py")["regenerated"]
    assert regenerated(text(page)) == text(page)
    assert regenerated(text(page).replace("| `e", "| `E")) != text(page).replace("| `e", "| `E")


def test_every_column_and_public_name_is_documented(small):
    results = run(small)
    tables = (results.years, results.firms, results.deals, results.swaps, results.exposures)
    columns = {column for table in tables for column in table}
    assert columns | set(OUTCOMES) <= set(re.findall(r"`(\w+)`", text("docs/results.md")))
    for package in (
        "abm",
        "abm.mortality",
        "agents",
        "markets",
        "markets.solvers",
        "runs",
        "runs.plots",
    ):
        row = next(r for r in text("docs/python.md").splitlines() if r.startswith(f"| `{package}`"))
        listed = re.findall(r"`(\w+)`", row.split("|")[2])
        assert sorted(listed) == sorted(importlib.import_module(package).__all__)


def test_the_citation_has_the_packages_version():
    version = tomllib.loads(text("pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in text("CITATION.cff")
