"""Everything that determines an episode's results, in a form that can be pickled and saved."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from abm.files import read_bytes
from abm.scenario import Scenario
from longevity_common.errors import note, quietly
from longevity_common.garbage import uncollected
from runs.running.own_code import OwnCode
from runs.running.parameter_sets import FILE, ParameterSets
from runs.storing.csv_files import to_csv

if TYPE_CHECKING:
    from abm.model import LongevityMarket

SETS_FILE = f"calibration/{FILE}"


def stored_sets(folder: Path) -> ParameterSets | None:
    """Return the sets of parameters with which a results folder was made, if any."""
    path = folder / SETS_FILE
    return ParameterSets.read(path.parent) if path.exists() else None


@dataclass(frozen=True)
class EpisodeSetup:
    """A scenario, the contents of its input files, and the user's own code."""

    scenario: Scenario
    inputs: Mapping[str, bytes]
    """Each file's bytes, by the key that names it."""
    code: OwnCode = field(default_factory=OwnCode)
    sets: ParameterSets | None = None
    """A calibration's sets of parameters, of which each run takes one."""
    switches: Mapping[str, Any] = field(default_factory=dict)
    """Scenario keys to change after the opening balance sheets have been set up."""
    phase_in: int = 0
    """The number of years over which the `switches` are phased in."""

    @classmethod
    def gather(
        cls, scenario: Scenario, code: OwnCode | None = None, sets: ParameterSets | None = None
    ) -> Self:
        inputs = {key: read_bytes(path) for key, path in scenario.files.items()}
        return cls(scenario, inputs, code or OwnCode(), sets)

    @property
    def own_code(self) -> list[str]:
        """The names of the user's classes and rule."""
        return self.code.names

    @property
    def is_complete(self) -> bool:
        """Whether the fingerprint fully determines the results. It does not with custom code."""
        return self.code.is_ours

    @property
    def calibrated(self) -> list[str]:
        """The keys that take their values from a calibration."""
        return list(self.sets.keys) if self.sets else []

    @property
    def switched(self) -> Scenario:
        """The scenario with its `switches` applied."""
        return self.scenario.replace(self.switches) if self.switches else self.scenario

    def fingerprint(self) -> str:
        """Return a hash of the setup. It depends on input files' contents, not on their paths."""
        hashes = {key: digest(content) for key, content in self.inputs.items()}
        keys = self.scenario.replace(hashes).model_dump()
        sets = [astuple(self.sets)] if self.sets else []
        parts: list[Any] = [keys, self.code.identity, *sets, *self.switches.items()]
        parts += [self.phase_in] if self.phase_in else []
        return digest(json.dumps(parts, sort_keys=True).encode())

    def stored(self) -> tuple[Scenario, dict[str, bytes]]:
        """Return the scenario with relative paths, and the files to put at them."""
        paths = {
            key: f"inputs/{key.partition('.')[0]}-{digest(self.inputs[key])[:8]}{path.suffix}"
            for key, path in self.scenario.files.items()
        }
        files = {paths[key]: self.inputs[key] for key in paths}
        if self.sets:
            files[SETS_FILE] = to_csv(self.sets.table()).encode()
        return self.scenario.replace(paths), files

    def check(self) -> int:
        """Validate the inputs, and return the number of funds.

        Runs read temporary copies of the input files, so only this check can name the originals in
        its errors.
        """
        from abm.inputs.loading import check_inputs
        from abm.setup.marketplace import switched_off

        for market in switched_off(self.code.market_classes, self.scenario):
            note(
                f"{market.__name__} replaces the market {market.name}, which the scenario "
                "switches off"
            )
        if self.sets:
            for place in range(len(self.sets.weights)):
                self.scenario.replace(self.sets.changes(place))
        return check_inputs(self.scenario)

    def open(self, run: int) -> "LongevityMarket":
        """Return the model of one run at its start, with no need for the original files."""
        from abm.model import LongevityMarket

        # Any warnings about the scenario and its files were given before the runs began.
        with quietly(), self.unpacked() as scenario:
            if self.sets:
                scenario = scenario.replace(self.sets.for_run(run))
            model = LongevityMarket(scenario, run, **vars(self.code))
            if self.switches:
                model.switch(self.switches, self.phase_in)
            return model

    @uncollected()
    def play(
        self,
        run: int,
        each_year: Callable[[], None] | None = None,
        years: int | None = None,
        only_years: bool = False,
    ) -> "LongevityMarket":
        """Simulate one run for this many `years`, by default all of them, and return the model."""
        from abm.rules.named_failures import ABSENT

        model = self.open(run)
        model.history.only_years = only_years
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", f".* {ABSENT}")  # Reported once, after all the runs.
            while model.running and model.year != years:
                model.step()
                if each_year:
                    each_year()
        return model

    def table(self, run: int) -> pa.Table:
        """Simulate one run and return its yearly table, which is all that a study keeps."""
        # A user's code may read the other tables, and an added insurer's columns come from one.
        only_years = self.is_complete and not self.scenario.insurers.add
        return pa.table(self.play(run, only_years=only_years).history.year_columns())

    @contextmanager
    def unpacked(self) -> Iterator[Scenario]:
        """Yield the scenario, with paths to temporary copies of its inputs."""
        if not self.inputs:
            yield self.scenario
            return
        with TemporaryDirectory() as folder:
            paths = {key: Path(folder, key + p.suffix) for key, p in self.scenario.files.items()}
            for key, path in paths.items():
                path.write_bytes(self.inputs[key])
            yield self.scenario.replace(paths)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
