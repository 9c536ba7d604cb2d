"""All that decides an episode's results, in a form that can travel and be stored."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from abm.files import read_bytes
from abm.scenario import Scenario
from longevity_common.errors import quietly
from runs.running.parameter_sets import FILE, ParameterSets
from runs.storing.csv_files import to_csv

if TYPE_CHECKING:
    from abm.model import LongevityMarket
    from abm.rules.policy import EtaRule

SETS_FILE = f"calibration/{FILE}"


def stored_sets(folder: Path) -> ParameterSets | None:
    """Those with which a results folder was made, if any."""
    path = folder / SETS_FILE
    return ParameterSets.read(path.parent) if path.exists() else None


@dataclass(frozen=True)
class EpisodeSetup:
    """A scenario, the contents of its input files, and the user's own code."""

    scenario: Scenario
    inputs: Mapping[str, bytes]
    """By the key that names the file."""
    agent_classes: Sequence[type] = ()
    eta_rule: "EtaRule | None" = None
    sets: ParameterSets | None = None
    """A calibration's, of which each run takes one."""
    switches: Mapping[str, Any] = field(default_factory=dict)
    """Keys that change for new business only. Firms open on the scenario's own balance sheets."""

    @classmethod
    def gather(
        cls,
        scenario: Scenario,
        agent_classes: Sequence[type] = (),
        eta_rule: "EtaRule | None" = None,
        sets: ParameterSets | None = None,
    ) -> Self:
        inputs = {key: read_bytes(path) for key, path in scenario.files.items()}
        return cls(scenario, inputs, tuple(agent_classes), eta_rule, sets)

    @property
    def own_code(self) -> list[str]:
        """The names of the user's code, which a scenario file cannot hold."""
        return [name_of(code) for code in self._code]

    @property
    def _code(self) -> list[Any]:
        return [*self.agent_classes, *filter(None, [self.eta_rule])]

    @property
    def is_complete(self) -> bool:
        """Whether the fingerprint covers all that decides the results, as it cannot own code."""
        return all(map(_is_ours, self._code))

    def fingerprint(self) -> str:
        """Equal for equal results, wherever the input files lie, if `is_complete`."""
        hashes = {key: digest(content) for key, content in self.inputs.items()}
        keys = self.scenario.replace(hashes).model_dump()
        code = [
            repr(c) if _is_ours(c) else name
            for c, name in zip(self._code, self.own_code, strict=True)
        ]
        sets = [astuple(self.sets)] if self.sets else []
        return digest(
            json.dumps([keys, code, *sets, *self.switches.items()], sort_keys=True).encode()
        )

    def stored(self) -> tuple[Scenario, dict[str, bytes]]:
        """The scenario with relative paths, and the files to put at them."""
        paths = {
            key: f"inputs/{key.partition('.')[0]}-{digest(self.inputs[key])[:8]}{path.suffix}"
            for key, path in self.scenario.files.items()
        }
        files = {paths[key]: self.inputs[key] for key in paths}
        if self.sets:
            files[SETS_FILE] = to_csv(self.sets.table()).encode()
        return self.scenario.replace(paths), files

    def check(self) -> int:
        """Meet bad input while errors can name the user's files. Returns the number of funds."""
        from abm.inputs.loading import check_inputs
        from abm.setup.founder import cast_roles

        cast_roles(self.agent_classes)
        if self.sets:
            for place in range(len(self.sets.weights)):
                self.scenario.replace(self.sets.changes(place))
        return check_inputs(self.scenario)

    def open(self, run: int) -> "LongevityMarket":
        """One episode at its start, with no need for the original files."""
        from abm.model import LongevityMarket

        # What there is to say about the scenario and its files was said before the runs began.
        with quietly(), self.unpacked() as scenario:
            if self.sets:
                scenario = scenario.replace(self.sets.for_run(run))
            switched = scenario.replace(self.switches) if self.switches else scenario
            return LongevityMarket(
                switched,
                run,
                agent_classes=self.agent_classes,
                eta_rule=self.eta_rule,
                _opening=scenario,
            )

    def play(self, run: int, each_year: Callable[[], None] | None = None) -> "LongevityMarket":
        model = self.open(run)
        while model.running:
            model.step()
            if each_year:
                each_year()
        return model

    def table(self, run: int) -> pa.Table:
        """What an experiment keeps of a run."""
        return pa.Table.from_pylist(self.play(run).history.year_rows)

    @contextmanager
    def unpacked(self) -> Iterator[Scenario]:
        """The scenario, with paths to passing copies of its inputs."""
        if not self.inputs:
            yield self.scenario
            return
        with TemporaryDirectory() as folder:
            paths = {key: Path(folder, key + p.suffix) for key, p in self.scenario.files.items()}
            for key, path in paths.items():
                path.write_bytes(self.inputs[key])
            yield self.scenario.replace(paths)


def name_of(code: Any) -> str:
    return getattr(code, "__name__", type(code).__name__)


def _is_ours(code: Any) -> bool:
    from abm.rules.policy import Countercyclical

    return type(code) is Countercyclical and all(type(n) in (int, float) for n in astuple(code))


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
