"""`longevity reproduce`."""

import textwrap
from pathlib import Path

from runs.cli import options
from runs.cli.output import print_json, print_table


def reproduce(
    out: options.Out = None,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Recompute the published results of the model's three papers.

    Each value or claim printed in a paper is compared with the one computed here, and the
    differences are listed with their reasons.
    """
    from runs.reproduction import whole

    chosen = options.out_or_new(out, "reproduction")
    checks = whole.reproduce(chosen, workers=workers, overwrite=overwrite, progress=True)
    folder = Path(chosen)
    if as_json:
        print_json({"folder": str(folder), "checks": checks})
        return
    differing = checks[checks["status"] == "differs"]
    for (source, reason), group in differing.groupby(["source", "reason"], sort=False):
        for check in group.itertuples():
            computed = (
                f"{check.computed:.4g}" if isinstance(check.computed, float) else check.computed
            )
            printed = f"{check.printed:.5g}" if isinstance(check.printed, float) else check.printed
            print(f"{source}: {check.name}\n  printed:  {printed}\n  computed: {computed}")
        print(
            textwrap.fill(reason, 96, initial_indent="  why:      ", subsequent_indent=" " * 12),
            end="\n\n",
        )
    rows = [
        [source, *(str((group == status).sum()) for status in ("matches", "differs"))]
        for source, group in checks.groupby("source", sort=False)["status"]
    ]
    print_table(["Source", "Match", "Differ"], rows)
    print(f"\nThe figures, and every check with its tolerance, are in {folder}")
