"""Holds the answers of a user's own agents to what an agent may lawfully do."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from longevity_common.errors import MAX_MONEY, InputError, note

# An answer that was worked out to be at a limit may miss it by this share.
_ROUNDING = 1e-9
_warned: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()


def number(agent: Any, decision: str, answer: Any) -> float:
    """Refuse what is not a number."""
    if isinstance(answer, np.ndarray) and not answer.ndim:
        answer = answer.item()
    if not isinstance(answer, float | Real) or math.isnan(answer):
        raise InputError(f"{decision} of {agent.name} must be a number, not {answer!r:.60}")
    return float(answer)


def held(agent: Any, decision: str, answer: Any, most: float, least: float = 0.0) -> float:
    """The nearest lawful answer. Where `most` is below `least`, that is `least`."""
    asked = number(agent, decision, answer)
    lawful = max(min(asked, most), least)
    if not math.isclose(asked, lawful, rel_tol=_ROUNDING):
        warn(agent, decision)
    return lawful


def budget(agent: Any, decision: str, answer: Any, most: float) -> float:
    """Capital to spend, of which less than nothing is nothing."""
    return held(agent, decision, max(number(agent, decision, answer), 0.0), most)


def new_money(agent: Any, decision: str, answer: Any) -> float:
    """Money from outside, which has no limit to be held to."""
    if (amount := held(agent, decision, answer, math.inf)) > MAX_MONEY:
        raise InputError(f"{decision} of {agent.name} must be at most {MAX_MONEY:g}, not {amount}")
    return amount


def swap(agent: Any, choice: Any, menu: Sequence[Any]) -> tuple[float, float] | None:
    """A hedger pays at least the fixed leg of a swap on the menu that covers what it takes."""
    if not choice:
        return None
    if not isinstance(choice, Sequence) or len(choice) != 2:
        raise InputError(f"choose_swap of {agent.name} must be a hedge and a fixed leg, or None")
    quotes = [(1.0 if hedge is None else hedge, fixed) for hedge, fixed in menu]
    hedge = held(agent, "choose_swap", choice[0], max(most for most, _ in quotes))
    prices = [fixed for most, fixed in quotes if most >= hedge]
    fixed = held(agent, "choose_swap", choice[1], max(fixed for _, fixed in quotes), min(prices))
    return (hedge, fixed) if hedge else None


def warn(agent: Any, decision: str) -> None:
    """Once in an episode for each decision."""
    said = _warned.setdefault(agent.model, set())
    if decision not in said:
        said.add(decision)
        name = f"{type(agent).__name__}.{decision}"
        note(f"{name} asked for what the agent may not do, and was held to what it may")
