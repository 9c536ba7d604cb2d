"""The `Scenario` class: its top-level keys, and the ways to create, load and change one."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from abm.files.frames import as_file
from abm.files.shipped import is_shipped, shipped_name
from abm.scenario.base import ETA_RANGE, ONE_LINE, Schedule, Section, declared, key
from abm.scenario.firm_list import list_firms, opening_swaps
from abm.scenario.firms import Funded, Insurers, Investors, Notes, Reinsurers
from abm.scenario.funds import Funds
from abm.scenario.keys import explain, merge, nearest, plain
from abm.scenario.needs import (
    ACTUARIAL,
    NOTES,
    OPENING_YIELD,
    RISK_TRANSFER,
    VALUATION,
    WHOLE_RUN,
    on,
    restates,
)
from abm.scenario.presets import PRESETS, preset_keys
from abm.scenario.shocks import SHOCKS, Shocks
from abm.scenario.toml import read_toml, write_toml
from abm.scenario.world import Economy, Mortality, Regime, Stylised, Valuations
from longevity_common.display import html_table
from longevity_common.errors import InputError
from longevity_common.units import PER_UNIT, RATE, YEARS
from markets.solvers.securitization import Collateral, NoteKind

FORMAT = 5
MAX_STYLISED_FUNDS = 2_000_000
FILE_KEYS = ("mortality.file", "mortality.history", "funds.file", "economy.file")


class Scenario(Section):
    """Every assumption of a run, checked and frozen. Keys left out take the preset's values.

    Args:
        **keys: Any scenario keys. Give a section as a dict, or use dotted names.

    Raises:
        InputError: If a key is unknown, out of range, or at odds with another.

    Examples:
        >>> Scenario(preset="paper", eta=1.2, funds={"count": 500}).funds.count
        500
    """

    format: Literal[1, 2, 3, 4, 5] = key(FORMAT, source="Setting", fixed=WHOLE_RUN)
    """The version of this file's layout and of the presets that it builds on."""
    preset: str = key("uk", fixed=WHOLE_RUN)
    """The preset that supplies any key left out."""
    seed: int = key(0, ge=0, lt=2**63, source="Setting", fixed=WHOLE_RUN)
    """The seed that fixes every random draw."""
    runs: int = key(1, (1, 100_000), source="Setting", fixed=WHOLE_RUN)
    """The number of runs, each with its own random draws."""
    years: int = key(30, (1, 200), unit=YEARS, source="Setting", fixed=WHOLE_RUN)
    """The length of a run, in years."""
    unit: str = key("£bn", max_length=20, pattern=ONE_LINE, fixed=WHOLE_RUN)
    """The name of the unit of money."""
    requirement: Literal["flat", "risk_based"] = key(
        "risk_based", before={2: "flat"}, fixed=VALUATION
    )
    """The rule that sets firms' required capital."""
    eta: Annotated[float, Field(ge=ETA_RANGE[0], le=ETA_RANGE[1])] | Literal["auto"] = key(
        1.12,
        unit=PER_UNIT,
        source="About what `solve requirement` gives for Solvency UK",
        before={2: 1.1},
    )
    """η: the capital requirement, as assets required per unit of best estimate. With auto, the
    risk-based regime determines it."""
    eta_schedule: Schedule = key([], replaces=("eta",))
    """[year, η] pairs that replace eta. Years between the pairs are interpolated linearly."""
    beta: float = key(0.5, ge=0, lt=1)
    """β: the share of auctions that informed insurers attend."""
    theta: float = key(
        0.45, (0, 0.999), source="A cost of capital of about 6% a year", before={2: 0.3}
    )
    """θ: the minimum share of the capital tied up by a deal that its price must recover."""
    theta_duration: float = key(
        1.0, (0, 1), source="Setting", before={5: 0.0}, needs=ACTUARIAL + on("theta")
    )
    """How far θ changes with the duration of funds' pensions, from 0 (θ is constant) to 1 (the
    yearly cost of capital is constant)."""
    risk_transfer: bool = key(True)
    """Whether swaps, notes and funded reinsurance are allowed."""
    swaps: Literal["none", "menu", "first_best", "single"] = key(
        "menu", source="Chen et al.", needs=RISK_TRANSFER
    )
    """The longevity swaps that reinsurers offer."""
    securitization: NoteKind = key("tranche", source="Biffis and Blake", needs=RISK_TRANSFER)
    """The kind of note that insurers may issue."""
    collateral: Collateral = key(
        "reserves", source="Assumption; `net_worth` is Biffis and Blake's (5.7)", needs=NOTES
    )
    """What an insurer may use as collateral for a note."""
    payout: float = key(0.5, (0, 1), source="Calibrated")
    """The share of a firm's excess capital that it pays out in a year."""
    liabilities: Literal["actuarial", "stylised"] = key("actuarial", fixed=VALUATION)
    """How liabilities are modelled."""
    rate: float = key(
        0.02,
        (-0.05, 0.2),
        unit=RATE,
        source="About the real yield at the end of 2024",
        fixed=OPENING_YIELD,
        caution=restates("shocks.yield_change"),
    )
    """The real yield at the start, and the level to which it reverts."""
    asset_correlation: float = key(0.5, (0, 1))
    """The correlation between the asset returns of any two funds or firms."""

    economy: Economy = Economy()
    regime: Regime = Regime()
    valuations: Valuations = Valuations()
    mortality: Mortality = Mortality()
    stylised: Stylised = Stylised()
    funds: Funds = Funds()
    insurers: Insurers = Insurers()
    reinsurers: Reinsurers = Reinsurers()
    investors: Investors = Investors()
    notes: Notes = Notes()
    funded: Funded = Funded()
    shocks: Shocks = Shocks()

    def __init__(self, /, **keys: Any) -> None:
        version = keys.get("format", FORMAT)
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"format is {version!r}, not from 1 to {FORMAT}: upgrade longevity-abm"
            )
        preset = str(keys.get("preset", "uk")).lower()
        if preset not in PRESETS:
            raise InputError(f"there is no preset {preset!r}{nearest(preset, PRESETS)}")
        keys = merge(preset_keys(Scenario, preset, version), keys | {"preset": preset})
        for section, name in (("funds", "file"), ("economy", "file"), ("mortality", "history")):
            if isinstance(keys.get(section), dict) and hasattr(keys[section].get(name), "to_csv"):
                dotted = f"{section}.{name}"
                keys = merge(keys, {dotted: as_file(keys[section][name], dotted)})
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(explain(error, type(self))) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, high = self.valuations.low, self.valuations.high
        if self.liabilities == "actuarial":
            # Beyond this, a valuation would need a chance of survival above 1.
            if high > 1.15 * self.valuations.build().mean or low < 0.5 * high:
                raise ValueError(
                    "with actuarial liabilities, valuations.high must be within 15% of the mean "
                    "valuation, and valuations.low at least half of it"
                )
        elif named := list(self._named_inputs):
            raise ValueError(f"{named[0]} needs actuarial liabilities")
        elif self.funds.add:
            raise ValueError("funds.add needs actuarial liabilities")
        elif self.stylised.noise_bound > low:
            raise ValueError("stylised.noise_bound must be at most valuations.low")
        elif self.total_funds > MAX_STYLISED_FUNDS:
            raise ValueError(f"funds.count × years must be at most {MAX_STYLISED_FUNDS:,}")
        return self

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        listed = (*self.insurers.firms, *self.reinsurers.firms, *self.investors.firms)
        firms = chain(*list_firms(self)) if self.insurers.add else listed
        for name, count in Counter(firm.name for firm in firms).items():
            if count > 1:
                raise ValueError(f"two firms are called {name}")
        for name, count in Counter(fund.name for fund in self.funds.add).items():
            if count > 1 or re.fullmatch(r"Fund \d+", name):
                raise ValueError(f"another fund is, or may be, called {name}")
        return self

    @model_validator(mode="after")
    def _reinsurers_books_exist(self) -> Self:
        if any(firm.book for firm in self.reinsurers.firms):
            opening_swaps(self)
        return self

    @model_validator(mode="after")
    def _auto_has_a_regime(self) -> Self:
        if self.eta == "auto" and self.requirement == "flat":
            raise ValueError('eta = "auto" needs requirement = "risk_based"')
        return self

    @model_validator(mode="after")
    def _shocks_can_strike(self) -> Self:
        for shock in (shock for shock in (*SHOCKS, "fail") if getattr(self.shocks, shock)):
            if (year := getattr(self.shocks, f"{shock}_year")) >= self.years:
                hint = self._calendar_hint(year)
                raise ValueError(f"shocks.{shock}_year is {year}, after the run's last year{hint}")
            if shock not in (*self._possible_shocks, "fail"):
                raise ValueError(f"shocks.{shock} needs actuarial liabilities")
        if self.shocks.disclosure < 0:
            lowest = self.valuations.low / self.valuations.build().mean
            if (1 - self.shocks.disclosure) * (1 - lowest) > 0.9:
                raise ValueError("shocks.disclosure would push the lowest valuation too close to 0")
        return self

    @classmethod
    def load(cls, source: str | Path = "uk") -> Self:
        """Return the scenario that `source` names: a preset, or the path of a TOML file.

        Paths in a file are relative to that file.
        """
        path, name = Path(source), source.lower() if isinstance(source, str) else ""
        if name in PRESETS and (name == source or not path.is_file()):
            return cls(preset=name)
        if not path.suffix and not path.exists():
            raise InputError(f"{source} is not a preset or a file{nearest(str(source), PRESETS)}")
        keys = read_toml(path)
        try:
            scenario = cls(**keys)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        folder = path.resolve().parent
        return scenario.replace({name: folder / file for name, file in scenario.files.items()})

    def replace(self, changes: Mapping[str, Any] | None = None, /, **keys: Any) -> Self:
        """Return a copy with some keys changed. `preset` and `format` cannot be changed.

        Args:
            changes: New values by dotted key, or nested by section.
            **keys: More new values, which take precedence over `changes`.

        Examples:
            >>> Scenario().replace({"funds.count": 500}, eta=1.2).get("funds.count")
            500
        """
        keys = {**(changes or {}), **keys}
        if str(keys.get("preset", self.preset)).lower() != self.preset:
            raise InputError("preset cannot be changed: start from that preset instead")
        if keys.get("format", self.format) != self.format:
            raise InputError("format cannot be changed: set it at the top of a scenario file")
        return type(self)(**merge(plain(self), keys))

    def get(self, key: str) -> Any:
        """Return the value of a dotted key, such as "funds.count"."""
        return attrgetter(key)(self)

    def to_toml(self) -> str:
        """Return the text of a scenario file that has every key, with a comment on its meaning."""
        return write_toml(self)

    def _repr_html_(self) -> str:
        preset = self._preset
        rows = [
            (name, plain(self.get(name)), each.meaning)
            for name, each in KEYS.items()
            if name in ("seed", "runs", "years", "eta") or self.get(name) != preset.get(name)
        ]
        caption = f"A scenario from the {self.preset} preset. Its other keys are the preset's."
        return html_table(caption, ["Key", "Value", "Meaning"], rows)

    def _calendar_hint(self, year: int) -> str:
        """Return a hint to append to an error message, if `year` looks like a calendar year."""
        start = self.mortality.start_year
        meant = f", so {year} is year {year - start}" * (0 <= year - start < self.years)
        return f". Years count from 0, which is {start}{meant}" * (1800 <= year <= 2400)

    @property
    def _preset(self) -> "Scenario":
        """The scenario that this one's preset gives with no key changed."""
        return _unchanged(self.format, self.preset)

    @property
    def spread(self) -> float:
        """The margin over the real yield in the rate that discounts the best estimate."""
        return self.insurers.spread if self.liabilities == "actuarial" else 0.0

    @property
    def total_funds(self) -> int:
        """The number of funds that a run draws, over all its years."""
        return self.funds.count * (self.years if self.liabilities == "stylised" else 1)

    @property
    def _possible_shocks(self) -> list[str]:
        has_lives = self.liabilities == "actuarial"
        return [name for name, shock in SHOCKS.items() if has_lives or not shock.needs_lives]

    @property
    def files(self) -> dict[str, Path]:
        """The user's files that the scenario names, by key."""
        return {key: Path(file) for key, file in self._named_inputs.items() if not is_shipped(file)}

    @property
    def _named_inputs(self) -> dict[str, str]:
        named = {key: self.get(key) for key in FILE_KEYS}
        return {
            k: file
            for k, file in named.items()
            if file and (k, file) != ("mortality.history", "auto")
        }

    @property
    def _history(self) -> str:
        """The source of observed death rates. "auto" gives the UK's for built-in UK models only."""
        history, model = self.mortality.history, self.mortality.file or "shipped:uk"
        is_uk = is_shipped(model) and shipped_name(model).startswith("uk")
        return history if history != "auto" else "shipped:uk" * is_uk


@cache
def _unchanged(format: int, preset: str) -> Scenario:
    return Scenario(format=format, preset=preset)


KEYS = declared(Scenario)
"""The declaration of every key, by its dotted name."""
