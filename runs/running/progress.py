"""Shows progress on standard error: as a bar on a terminal, and otherwise as occasional lines."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

_SECONDS_BETWEEN_LINES = 5


@contextmanager
def progress_bar(
    what: str, total: int, *, shown: bool, done: int = 0
) -> Iterator[Callable[..., None]]:
    """Show progress, and yield a function to call after each unit of work.

    That function takes an optional line of `news` to print.
    """
    console = Console(stderr=True)
    columns = (bars.TextColumn(what), bars.BarColumn(), bars.MofNCompleteColumn())
    bar = bars.Progress(
        *columns,
        bars.TimeRemainingColumn(),
        console=console,
        transient=True,
        auto_refresh=False,  # That would take a thread, and a process with threads must not fork.
        disable=not (shown and console.is_terminal),
    )
    task, last_line = bar.add_task(what, total=total, completed=done), time.monotonic()

    def tick(news: str = "") -> None:
        nonlocal done, last_line
        done += 1
        if news:
            console.print(news, highlight=False, markup=False)
        bar.update(task, completed=done)
        if time.monotonic() - last_line > (_SECONDS_BETWEEN_LINES if bar.disable else 0.1):
            bar.refresh()
            if shown and bar.disable:
                console.print(f"{what}: {done:,} of {total:,}", highlight=False)
            last_line = time.monotonic()

    bar.start()
    try:
        yield tick
    finally:
        if not bar.disable:
            bar.stop()
