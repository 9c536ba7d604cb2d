"""Reading and writing scenario files, which are TOML."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from abm.files import read_text
from abm.scenario.base import Section, declared
from abm.scenario.keys import plain
from longevity_common.errors import InputError

_MAX_CHARACTERS = 1_000_000
_MANY_DOTS = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}""")


def _parse(text: str) -> dict[str, Any]:
    # The parser's time and memory grow with the square of the dots in a key.
    if found := _MANY_DOTS.search(text):
        raise InputError(f"the key with {found[0]:.30}… in it has too many dots")
    return tomllib.loads(text)


def read_toml(path: Path, *, keep_titles: bool = False) -> dict[str, Any]:
    """Read a TOML file and normalise the spelling of its keys.

    With `keep_titles`, the top-level keys keep their original spelling.
    """
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{path} is larger than the limit of 1 MB for a scenario")
    try:
        written = _parse(text)
        keys = _tidy(written)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write numbers like 1234.5, and text or paths in "
            "single quotes"
        ) from error
    if not keys:
        hint = (
            "it needs a [title] with keys under it"
            if keep_titles
            else "`longevity scenario` prints a file to start from"
        )
        raise InputError(f"{path} has no keys: {hint}")
    return dict(zip(written, keys.values(), strict=True)) if keep_titles else keys


def usual_spelling(key: str) -> str:
    """Return a key in lower case, with underscores for its spaces and hyphens."""
    return re.sub(r"[ -]+", "_", key.strip().lower())


def _tidy(value: Any) -> Any:
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    if not isinstance(value, dict):
        return value
    tidy = {usual_spelling(name): _tidy(item) for name, item in value.items()}
    if len(tidy) < len(value):
        raise ValueError(f"one of the keys {', '.join(value):.200} comes twice")
    return tidy


def parse_value(text: str, key: str, model: type[Section]) -> Any:
    """Parse a value typed on the command line, where text needs no quotes and .5 is a number."""
    if key in declared(model) and declared(model)[key].info.annotation is str:
        return text.strip("'\"")
    with suppress(ValueError, RecursionError):
        return _parse(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def write_toml(scenario: Section) -> str:
    document = tomlkit.document()
    document.add(tomlkit.comment("A longevity-abm scenario. Run it with: longevity run FILE"))
    document.add(tomlkit.nl())
    _fill(document, scenario)
    return tomlkit.dumps(document)


def _fill(container: Any, section: Section, heading: str = "") -> None:
    keys = declared(type(section))
    for name, value in section:
        if isinstance(value, Section):
            item: Any = tomlkit.table()
            item.add(tomlkit.comment(str(type(value).__doc__)))
            _fill(item, value, name)
        elif keys[name].item_type and value:
            item = tomlkit.item(plain(value))
        elif keys[name].item_type:
            # An empty list would clash with the tables that a user adds below it.
            size = "liabilities" if heading == "funds" else "capital"
            example = (f"[[{heading}.{name}]]", 'name = "Acme"', f"{size} = 1.0")
            for line in (f"{keys[name].meaning}:", *example):
                container.add(tomlkit.comment(line))
            continue
        else:
            item = tomlkit.item(value)
            options = f": {', '.join(keys[name].choices)}" if keys[name].choices else ""
            item.comment(f"{keys[name].meaning}{options}")
            item.trivia.comment_ws = " " * max(29 - len(name + item.as_string()), 2)
        container.add(name, item)
