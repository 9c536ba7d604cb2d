"""How a scenario's keys are declared. Every list of keys is derived from these declarations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from longevity_common.errors import MAX_MONEY, check
from longevity_common.units import NO_UNIT, Unit

MAX_FUNDS = 200_000
MAX_FIRMS = 100
MAX_NAME = 200
WIDENING = 40.0
"""A credit crisis with the loss C multiplies insurers' spread by 1 + WIDENING · C."""
MAX_CRISIS_LOSS = 0.2
ETA_RANGE = (1.0001, 3.0)
ONE_LINE = r"^\P{Cc}*$"
_BOUNDS = ("ge", "gt", "le", "lt")

Advice = Callable[[Any], str]
"""A function that returns advice about a scenario, or "" if there is none to give."""
Schedule = list[list[int | float]]
"""Rows that each hold a year and some keys' values in it. Other years are interpolated linearly."""


@dataclass(frozen=True, eq=False)
class Key:
    """The metadata of a scenario key. `declared` fills in the last field, `info`."""

    unit: Unit = NO_UNIT
    source: str = ""
    """Where the default comes from, if there is more to say than that it is assumed."""
    before: Mapping[int, Any] = field(default_factory=dict)
    """The default in older formats: {3: 0.0} means that it was 0 before format 3."""
    fixed: str = ""
    """The reason that a fork cannot change the key, if it cannot."""
    needs: tuple[Advice, ...] = ()
    """What must be true of a scenario for the key to have any effect."""
    caution: Advice | None = None
    """A warning for a key whose effect is cancelled by how the market is set up. Forks never get
    this warning."""
    replaces: tuple[str, ...] = ()
    """For a schedule, the keys of its own section whose values it gives."""
    never: float | None = None
    """A special value that turns the rule off, although values close to it make the rule strongest.
    """
    preference: bool = False
    """Whether the key changes what a buyout is worth to funds. If so, funds' gains cannot be
    compared across its values."""
    info: Any = None
    """Pydantic's record of the key, which has its type, default and range."""

    @property
    def meaning(self) -> str:
        return " ".join(str(self.info.description).split()).rstrip(".")

    @property
    def choices(self) -> list[str]:
        return [choice for choice in get_args(self.info.annotation) if isinstance(choice, str)]

    @property
    def bounds(self) -> dict[str, float]:
        """The ends of its range, by Pydantic's names for them: ge, gt, le and lt."""
        # A key that takes a number or a word has its range inside its type.
        inner = [part for each in get_args(self.info.annotation) for part in get_args(each)]
        limits = [limit for each in (self.info, *inner) for limit in getattr(each, "metadata", [])]
        return {end: getattr(at, end) for end in _BOUNDS for at in limits if hasattr(at, end)}

    @property
    def item_type(self) -> type["Section"] | None:
        """The type of the tables that the key lists, or None if it lists no tables."""
        inner = next(iter(get_args(self.info.annotation)), None)
        return inner if isinstance(inner, type) and issubclass(inner, Section) else None


def key(default: Any, within: tuple[float, ...] = (), **terms: Any) -> Any:
    """Declare a scenario key. The docstring that follows the declaration describes it to users.

    `within` is the allowed range, including both ends. `terms` are fields of `Key`, or Pydantic
    constraints such as `gt`.
    """
    terms |= zip(("ge", "le"), within, strict=False)
    own = Key(**{name: terms.pop(name) for name in Key.__annotations__ if name in terms})
    if own.unit.style == "money":
        terms["le"] = MAX_MONEY
    if own.replaces:
        terms["max_length"] = 200
    info = Field(default, **terms)
    info.metadata.append(own)
    return info


class Section(BaseModel):
    """A group of keys, which is a table in a scenario file."""

    model_config = ConfigDict(
        frozen=True, strict=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )
    for_all: ClassVar[Key] = Key()
    """The values of `fixed` and `needs` that apply to every key in the section."""

    @field_validator("schedule", "eta_schedule", mode="before", check_fields=False)
    @classmethod
    def _rows_are_in_order(cls, schedule: Any) -> Any:
        names, last = _schedule_of(cls)[1], -1
        keys = {"η" if n == "eta" else n.replace("_", " "): declared(cls)[n] for n in names}
        for row in schedule if isinstance(schedule, list) else [schedule]:
            match row:
                case [int(year), *values] if year > last and _are_numbers(values, len(keys)):
                    for value, (name, each) in zip(values, keys.items(), strict=True):
                        low, high = each.bounds.values()
                        check(f"each {name}", value, at_least=low, at_most=high)
                    last = year
                case _:
                    example = [[5, *(each.info.default for each in keys.values())]]
                    rows = f"rows of a year, {' and '.join(keys)}" if names[1:] else "pairs"
                    raise ValueError(f"give {rows} in order of year, such as {example}")
        return schedule


def _are_numbers(values: list[Any], count: int) -> bool:
    return len(values) == count and all(isinstance(value, int | float) for value in values)


@cache
def declared(section: type[Section]) -> dict[str, Key]:
    """Return every key that holds a value, in a section or below it, by its dotted name."""
    keys, shared = dict[str, Key](), section.for_all
    for name, info in section.model_fields.items():
        if isinstance(info.default, Section):
            keys |= {f"{name}.{n}": each for n, each in declared(type(info.default)).items()}
        else:
            (own,) = [each for each in info.metadata if isinstance(each, Key)]
            fixed, needs = own.fixed or shared.fixed, shared.needs + own.needs
            keys[name] = replace(own, fixed=fixed, needs=needs, info=info)
    return keys


@cache
def _schedule_of(section: type[Section]) -> tuple[str, tuple[str, ...]]:
    """Return the name of a section's schedule, and those of the keys that it replaces."""
    own = {name: each for name, each in declared(section).items() if "." not in name}
    return next((name, each.replaces) for name, each in own.items() if each.replaces)


def follow(section: Section, year: int) -> list[Any]:
    """Return a year's values of the keys that the section's schedule replaces.

    The keys' own values hold until the schedule's first row, and its last row holds after that.
    """
    name, keys = _schedule_of(type(section))
    schedule = getattr(section, name)
    if not schedule or year < schedule[0][0]:
        return [getattr(section, each) for each in keys]
    years, *columns = zip(*schedule, strict=True)
    return [float(np.interp(year, years, column)) for column in columns]
