"""`python -m runs` is the `longevity` command."""

from runs.cli import main

main()
