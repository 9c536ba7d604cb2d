"""Inputs that come with the package. A scenario names one as shipped:NAME, in place of a path."""

from pathlib import Path

from longevity_common.errors import InputError

PREFIX = "shipped:"
_RECORD = Path(__file__).parents[1] / "uk_record"


def is_shipped(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith(PREFIX)


def shipped_name(source: object) -> str:
    return str(source).lower().removeprefix(PREFIX)


def locate(source: str | Path, table: str) -> Path:
    """Return the path of `source`. For shipped:NAME, it is the built-in file of kind `table`."""
    if not is_shipped(source):
        return Path(source)
    # shipped:uk is TABLE.csv, and shipped:uk-funds is TABLE-funds.csv.
    paths = {path.stem.replace(table, "uk"): path for path in _RECORD.glob(f"{table}*.csv")}
    if (name := shipped_name(source)) not in paths:
        names = " and ".join(PREFIX + each for each in sorted(paths))
        raise InputError(f"no table is shipped as {source}: there is {names}")
    return paths[name]
