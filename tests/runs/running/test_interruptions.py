"""A sweep gives the same results whatever runs it, and whatever cuts it off."""

import importlib
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import pandas as pd
import psutil
import pytest

from abm import InputError, Scenario
from abm.mortality import shipped_model
from runs import calibrate, sweep

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="uses process groups and file limits"),
]
SCENARIO = Scenario(years=6, runs=12, funds={"count": 300}, mortality={"history": ""})
VARY = {"eta": [1.05, 1.15]}
JOBS = 2 * SCENARIO.runs


@pytest.fixture(scope="module")
def expected():
    return sweep(SCENARIO, VARY, workers=1).years


@pytest.fixture
def command(tmp_path):
    """It reads a mortality file by a relative path, which no worker elsewhere could find."""
    shipped_model().save(tmp_path / "model.json")
    text = SCENARIO.replace({"mortality.file": "model.json"}).to_toml()
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    sweep = ["sweep", tmp_path / "s.toml", "--vary", "eta=1.05,1.15", "--out", tmp_path / "out"]
    return [sys.executable, "-m", "runs", *sweep]


@contextmanager
def started(command, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # A shell's background jobs ignore Ctrl-C, and would pass that on.
    hearing = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, start_new_session=True, **quiet | hearing | options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def saved(tmp_path):
    return list(tmp_path.glob("out/unfinished/*.parquet"))


def fit(folder, **engine):
    """A calibration, whose economy is a file that no worker could find."""
    (folder / "path.csv").write_text("year,real_yield,equity_return,inflation\n2024,0.01,0,0\n")
    scenario = SCENARIO.replace({"economy.file": os.path.relpath(folder / "path.csv")}, runs=1)
    observed = pd.DataFrame({"year": [2025], "premium": [40.0]})
    return calibrate(scenario, observed, {"funds.ready": (0, 0.2)}, samples=32, **engine).tried


def assert_finished(tmp_path, expected):
    found = pd.read_parquet(tmp_path / "out" / "years.parquet")
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert not (tmp_path / "out" / "unfinished").exists()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("cut", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_goes_on_after_it_is_cut_off(
    command, tmp_path, expected, longevity, monkeypatch, cut
):
    with started([*command, "--workers", "2"], stderr=subprocess.PIPE) as process:
        wait_until(lambda: len(saved(tmp_path)) >= 4)
        process.send_signal(signal.SIGSTOP)  # Or it might finish meanwhile.
        assert "in use by another command" in longevity(*command[3:], "--overwrite").err
        process.send_signal(signal.SIGCONT)
        wait_until(lambda: len(saved(tmp_path)) >= 10)  # So the workers are busy again.
        # Ctrl-C reaches every process, but a kill may strike the parent alone.
        (os.killpg if cut == signal.SIGINT else os.kill)(process.pid, cut)
        assert b"Traceback" not in process.communicate()[1]
        assert process.returncode != 0
    kept = saved(tmp_path)
    kept[0].write_bytes(b"PAR1 torn")

    from runs.studies import batch

    played, play = [], batch._play
    monkeypatch.setattr(batch, "_play", lambda job: played.append(job) or play(job))
    assert longevity(*command[3:], "--workers", 1).code == 0
    assert len(played) == JOBS - len(kept) + 1
    assert_finished(tmp_path, expected)


def test_ctrl_c_while_workers_start_is_quiet():
    script = """
import contextlib, runs
with contextlib.suppress(KeyboardInterrupt):
    runs.run(runs=50, workers=2)
"""

    def starting():
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children()
            return any("LokyProcess" in " ".join(child.cmdline()) for child in children)

    with started([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        wait_until(starting)
        time.sleep(0.1)  # Far enough for Python to be importing, and not to have finished.
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate()[1] == b""


@pytest.mark.usefixtures("undrawn")
def test_a_sweep_goes_on_after_a_write_is_refused(command, tmp_path, expected, longevity):
    import resource

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    done = subprocess.run(
        [*command, "--workers", "1"], preexec_fn=fill_up, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "cannot write" in done.stderr
    assert "Traceback" not in done.stderr
    assert len(saved(tmp_path)) == JOBS
    assert not list(tmp_path.glob("out/years*"))
    assert longevity(*command[3:]).code == 0
    assert_finished(tmp_path, expected)


def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(
    command, tmp_path, expected, monkeypatch
):
    dask, info = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(
            started([*dask, "scheduler", *local, "--port", "0", "--scheduler-file", info])
        )
        wait_until(lambda: info.exists() and info.read_text().rstrip().endswith("}"))
        address = json.loads(info.read_text())["address"]
        log = stack.enter_context((tmp_path / "log").open("wb"))
        client = stack.enter_context(started([*command, "--scheduler", address], stderr=log))
        wait_until(lambda: b"waiting for a worker" in (tmp_path / "log").read_bytes())
        (tmp_path / "model.json").unlink()
        workers = []
        for name in ("a", "b"):
            (tmp_path / name).mkdir()
            worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
            workers.append(stack.enter_context(started(worker, cwd=tmp_path / name)))
        wait_until(lambda: len(saved(tmp_path)) >= 4)
        workers[0].kill()
        assert len(saved(tmp_path)) < JOBS
        assert client.wait(timeout=180) == 0
        on_the_cluster = fit(tmp_path, scheduler=address)
        (tmp_path / "only_here.py").write_text("def rule(state):\n    return 1.1\n")
        monkeypatch.syspath_prepend(tmp_path)
        rule = importlib.import_module("only_here").rule
        with pytest.raises(InputError, match="cannot run this: No module named 'only_here'"):
            sweep(SCENARIO, VARY, scheduler=address, eta_rule=rule)
    pd.testing.assert_frame_equal(on_the_cluster, fit(tmp_path, workers=1))
    assert_finished(tmp_path, expected)
