import subprocess
import sys

import pytest

NOISE = ["--noise-sd", 0.03**0.5, "--noise-bound", 0.1]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            ["auction", "--eta", 1.1, "--beta", 0.5, "--capital", 0.04],
            {"price": 0.78631226, "threshold": 0.75119296, "discount": 0.959231},
        ),
        (["auction", "--capital", 0.01, "--rule", "worst_case"], {"price": 0.78759439}),
        (["auction", "--pool", 20], {"price": 0.773929}),
        (["auction", "--law", "beta:1,1"], {"price": 0.78887302}),
        (["auction", *["--beta", 0.25, "--capital", 0.005] * 2], {"threshold": 0.74166386}),
        (["pass-through", "--discount", 0.92, "--top", 0.9], {"payoff": 0.00038095}),
        (["tranche", "--discount", 0.92, *NOISE, "--pool", 10], {"payoff": 0.005412}),
        (["tranche", "--pool", "inf"], {"strike": 0.8, "payoff": 0.008}),
        (["continuum", "--periods", 3], {"net_worth": [0.005, 0.025237, 0.042163]}),
    ],
)
def test_solve_prints_the_reference_values(longevity, arguments, expected):
    printed = longevity("solve", *arguments, "--json").json
    for name, value in expected.items():
        assert printed[name] == pytest.approx(value, abs=6e-7)
    assert next(iter(expected)) in longevity("solve", *arguments).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["auction", "--eta", 1], "eta must be above 1"),
        (["auction", "--beta", "nan"], "beta must be a finite number"),
        (["auction", "--rule", "best"], "rule must be one of"),
        (["auction", "--law", "beta:2"], "--law takes"),
        (["auction", "--beta", 0.2, "--beta", 0.2, "--capital", 1], "one entry for each"),
        (["pass-through", "--top", 0.7], "top must be at least"),
        (["tranche", "--pool", 2.5], "whole number"),
    ],
)
def test_bad_input_exits_with_2(longevity, arguments, message):
    done = longevity("solve", *arguments)
    assert done.code == 2
    assert message in done.err


def test_quick_commands_do_not_import_mesa(hmd_files):
    for arguments, unwanted in [
        (["--help"], "numpy"),
        (["solve", "auction"], "mesa"),
        (["fit", *hmd_files], "mesa"),
    ]:
        command = [sys.executable, "-X", "importtime", "-m", "runs", *arguments]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        imported = {line.split("|")[-1].strip() for line in log.splitlines()}
        assert "typer" in imported
        assert unwanted not in imported
