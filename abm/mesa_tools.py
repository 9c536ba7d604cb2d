"""Adapters that make the model work with Mesa's own tools, on Mesa 3.3 and later."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import mesa
import numpy as np

from longevity_common.errors import InputError, note


def agent_numbers() -> Iterator[int]:
    """Return a counter that, unlike `itertools.count`, every Python can copy and pickle."""
    return iter(range(1, sys.maxsize))


class _NumbersByModel(WeakKeyDictionary):
    def __getitem__(self, model: mesa.Model) -> Any:
        return getattr(model, "_agent_numbers", None) or self.setdefault(model, count(1))


def let_models_number_their_agents() -> None:
    """Move Mesa 3.3's agent id counter into each model, so models can be freed and copied."""
    if isinstance(table := getattr(mesa.Agent, "_ids", None), dict):
        mesa.Agent._ids = _NumbersByModel(table)


def seed_for(rng: Any, seed: int, is_given: bool) -> int:
    """Return the seed to use, given Mesa's `rng` argument and the scenario's `seed`.

    Usually `rng` replaces `seed`. The two are mixed instead if the user passed both (`is_given`),
    or inside `batch_run`, where the same seed must give different draws in each iteration and for
    each `rng`. Mesa does not pass the iteration number to the model, so it is read from the batch
    runner's stack frame.
    """
    batch = _batch_runner()
    if rng is None:
        return _mixed(seed, batch["iteration"]) if batch.get("iteration") else seed
    try:
        is_number = isinstance(rng, int | np.integer)
        given = int(rng if is_number else np.random.default_rng(rng).integers(2**63))
        return _mixed(seed, given) if (batch or is_given) and seed else given
    except (TypeError, ValueError) as error:
        raise InputError(f"rng must be a whole number or a NumPy generator: {error}") from None


def _mixed(seed: int, other: int) -> int:
    return int(
        np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[other])).integers(2**63)
    )


def keep_scheduled_events(twin: mesa.Model) -> None:
    """Keep the scheduled events of a newly copied model alive.

    Mesa 3.5 holds only weak references to the events' functions, so the copy must hold strong ones.
    A plain function cannot be copied and would act on the original model, so its events are
    cancelled with a warning.
    """
    events = [(e.fn, e.cancel) for e in getattr(getattr(twin, "_event_list", None), "_events", ())]
    events += [(each.function, each.stop) for each in getattr(twin, "_event_generators", ())]
    twin._event_functions = []
    for function, cancel in [(ref(), cancel) for ref, cancel in events if ref and ref()]:
        core = function.func if isinstance(function, partial) else function
        given = [*getattr(function, "args", ()), *getattr(function, "keywords", {}).values()]
        is_given_twin = any(getattr(each, "model", each) is twin for each in given)
        if (inspect.isfunction(core) or inspect.isbuiltin(core)) and not is_given_twin:
            cancel()
            note(
                f"the scheduled function {core.__name__} cannot be copied, so the fork leaves it "
                "out. Schedule a method, or functools.partial(function, model), to keep it"
            )
        twin._event_functions.append(function)


class SeedGuard:
    """A descriptor for `__signature__` that rejects `rng` among `batch_run`'s parameters.

    `batch_run` reads the model's signature just before it overwrites `rng`. That is the only time
    that it touches the model class in the calling process, so the check has to happen here.
    """

    def __get__(self, model: Any, owner: type | None = None) -> None:
        caller = _batch_runner()
        if "rng" in caller and "rng" in caller.get("parameters", ()):
            raise InputError(
                "this Mesa's batch_run ignores rng among the parameters: pass it as batch_run(..., "
                "rng=[5, 6]), or vary the parameter seed or run"
            )


def _batch_runner() -> Mapping[str, Any]:
    """Return the local variables of the nearest `mesa.batchrunner` stack frame, if any."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    return frame.f_locals if frame else {}


class YearsCollector:
    """A descriptor that builds a model's `datacollector` from its yearly table on demand.

    It has no `__set__`, so a subclass can still assign a collector of its own.
    """

    def __init__(self, first_row: Callable[[], Mapping[str, Any]]) -> None:
        self._first_row = cache(first_row)  # Plots need the columns before the first step.

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is None:
            return self
        columns = model.history.year_columns() or {name: [] for name in self._first_row()}
        columns["replay_seed"] = [model.assumptions.seed] * len(columns["year"])
        collector = mesa.DataCollector({name: _latest(name) for name in columns})
        collector.model_vars = columns
        collector._collection_steps = list(range(len(columns["year"])))
        return collector


def _latest(name: str) -> Callable[[Any], Any]:
    return lambda model: model.history.last_year.get(name)
