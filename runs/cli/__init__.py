"""The `longevity` command. Each command imports what it needs, so that `--help` is instant."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from longevity_common.errors import InputError, RunsFailedError, shortened
from runs.cli import episodes, experiments, fit, reproduce, solve, studies
from runs.cli.output import remarks_shown
from runs.running.forking import forking_allowed

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(episodes.run)
app.command()(studies.capacity)
app.command()(studies.policy)
app.command()(studies.stress)
app.command()(experiments.sweep)
app.command()(experiments.sensitivity)
app.command()(experiments.calibrate)
app.command()(experiments.hindcast)
app.command()(episodes.scenario)
app.command()(episodes.compare)
app.command()(episodes.report)
app.command()(episodes.app)
app.command()(fit.fit)
app.command()(reproduce.reproduce)
app.add_typer(solve.app, name="solve")


@app.callback(invoke_without_command=True)
def longevity(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Simulate the market that moves longevity risk from pension funds to investors."""
    if version:
        from importlib import metadata

        print(f"longevity-abm {metadata.version('longevity-abm')}")
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Exit with 2 on bad input, and with 1 if the work was not finished."""
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe would otherwise refuse η, and write scenarios in a local code page.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    if arguments is None:  # The command was started from a shell, not called from Python.
        # Most objects come from imports and last to the end. Looking for garbage among them, on
        # the way and at the exit, would take a fifth of a short run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        with remarks_shown(), forking_allowed():
            app(arguments, prog_name="longevity")
    except (InputError, RunsFailedError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        place = f"cannot write {error.filename}: " if error.filename else ""
        print(shortened(f"Error: {place}{error.strerror or error}"), file=sys.stderr)
        sys.exit(1)
