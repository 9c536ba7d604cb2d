"""Inputs that come with the package. A scenario names one as shipped:NAME, in place of a path."""

from pathlib import Path

from abm.files.text import short
from longevity_common.errors import InputError

PREFIX = "shipped:"
_RECORD = Path(__file__).parents[1] / "uk_record"


def is_shipped(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith(PREFIX)


def shipped_name(source: object) -> str:
    return str(source).lower().removeprefix(PREFIX)


def locate(source: str | Path, table: str) -> Path:
    """Return the path that `source` names. For shipped:uk, it is that of the shipped `table`."""
    if not is_shipped(source):
        return Path(source)
    if shipped_name(source) != "uk":
        raise InputError(f"no table is shipped as {short(source)}: there is {PREFIX}uk")
    return _RECORD / f"{table}.csv"
