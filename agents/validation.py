"""Validation of the decisions that users' own agent classes return."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from agents.accounts.book import NEGLIGIBLE
from longevity_common.errors import MAX_MONEY, InputError, note

_warned: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()


def number(agent: Any, decision: str, answer: Any) -> float:
    """Return an agent's answer as a float. Raise `InputError` if it is not a number."""
    if isinstance(answer, np.ndarray) and not answer.ndim:
        answer = answer.item()
    if not isinstance(answer, float | Real) or math.isnan(answer):
        raise InputError(f"{decision} of {agent.name} must be a number, not {answer!r:.60}")
    return float(answer)


def clamp(agent: Any, decision: str, answer: Any, most: float, least: float = 0.0) -> float:
    """Return the answer limited to the range `least` to `most`, and warn if it was outside."""
    asked = number(agent, decision, answer)
    allowed = max(min(asked, most), least)
    if not math.isclose(asked, allowed, rel_tol=NEGLIGIBLE):
        warn(agent, decision)
    return allowed


def budget(agent: Any, decision: str, answer: Any, most: float) -> float:
    """Return capital to spend, up to `most`. A negative answer counts as 0, with no warning."""
    return clamp(agent, decision, max(number(agent, decision, answer), 0.0), most)


def new_money(agent: Any, decision: str, answer: Any) -> float:
    """Return an amount to raise from outside the market.

    No rule of the model caps the amount, so an absurdly large one raises `InputError`.
    """
    if (amount := clamp(agent, decision, answer, math.inf)) > MAX_MONEY:
        raise InputError(f"{decision} of {agent.name} must be at most {MAX_MONEY:g}, not {amount}")
    return amount


def swap(agent: Any, choice: Any, menu: Sequence[Any]) -> tuple[float, float] | None:
    """Return a hedger's choice of hedge rate and fixed leg, limited to what `menu` offers.

    The fixed leg is at least that of the cheapest quote which covers the chosen hedge rate.
    """
    if not choice:
        return None
    if not isinstance(choice, Sequence) or len(choice) != 2:
        raise InputError(f"choose_swap of {agent.name} must be a hedge and a fixed leg, or None")
    quotes = [(1.0 if hedge is None else hedge, fixed) for hedge, fixed in menu]
    hedge = clamp(agent, "choose_swap", choice[0], max(most for most, _ in quotes))
    prices = [fixed for most, fixed in quotes if most >= hedge]
    fixed = clamp(agent, "choose_swap", choice[1], max(fixed for _, fixed in quotes), min(prices))
    return (hedge, fixed) if hedge else None


def warn(agent: Any, decision: str) -> None:
    """Warn that a decision was outside its limits. Each decision warns at most once in a run."""
    warned = _warned.setdefault(agent.model, set())
    if decision not in warned:
        warned.add(decision)
        name = f"{type(agent).__name__}.{decision}"
        note(f"{name} asked for something that is not allowed, so the model limited it")
