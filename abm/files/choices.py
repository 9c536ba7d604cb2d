"""Choosing one of the tables in a file, and telling the user how to choose if they have not."""

import shlex
from collections.abc import Collection, Mapping

from abm.files.table import listed
from abm.files.text import short
from longevity_common.errors import InputError

_LONGEST_EXAMPLE = 200


class ChoiceError(InputError):
    """Raised when an option must pick one of several choices. The message gives an example."""

    def __init__(self, question: str, flag: str, choices: Collection[str]) -> None:
        super().__init__(question, flag, choices)
        self.question, self.flag, self.choices = question, flag, choices

    def __str__(self) -> str:
        example = max(filter(can_be_typed, self.choices), default="")
        return self.question + (f", as in {as_options({self.flag: example})}" if example else "")


def choose(name: str, flag: str, choices: Collection[str], asked: object) -> str:
    """Return the one of `choices` that was `asked` for with --`flag`, or else the only one."""
    if asked is None and len(choices) == 1:
        return next(iter(choices))
    for each in choices:
        if asked is not None and each.strip().lower() == str(asked).strip().lower():
            return each
    if not any(choices):
        raise InputError(f"{name} does not tell tables apart by {flag}: leave out --{flag}")
    fault = "holds several tables" if asked is None else f"has no {flag} {short(asked)}"
    question = f"{name} {fault}. Pick one of {listed(choices)} with --{flag}"
    raise ChoiceError(question, flag, list(choices))


def can_be_typed(choice: str) -> bool:
    return 0 < len(choice) <= _LONGEST_EXAMPLE and choice.isprintable()


def as_options(options: Mapping[str, object]) -> str:
    """Write options as they are typed on the command line."""
    words = [(f"--{name.replace('_', '-')}", str(value)) for name, value in options.items()]
    return shlex.join(word for pair in words for word in pair)
