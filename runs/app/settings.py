"""The app's settings, which live in the page's address so that a reload keeps them."""

import math
from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl

from abm.scenario import PRESETS, Scenario
from longevity_common.errors import InputError, check, check_choice
from runs.analysis.wording import in_words
from runs.app.levers import LEVERS, SHOCK_SIZES, added_insurers, obstacles

_NAMES = {
    "uk-2007": "The UK from 2007",
    "uk": "The UK from 2025",
    "paper": "Biffis and Blake's market",
}
_ETA_FROM = "eta_from_"
Markets = dict[str, Scenario]


def markets_with(source: str) -> Markets:
    """Return the markets on offer by their plain names, with that of `source` first."""
    markets = {_NAMES.get(name, name): Scenario.load(name) for name in (source, *PRESETS)}
    # Its later years are no forecast, and would set the scale of the picture.
    markets[_NAMES["uk-2007"]] = markets[_NAMES["uk-2007"]].replace(years=25)
    return {name: scenario.replace(runs=1) for name, scenario in markets.items()}


def shock_in_words(name: str, size: Any) -> str:
    return in_words({name: size}).partition(", and pays")[0]


class Settings:
    """A market, with the levers that have been moved and the shocks that have been fired."""

    def __init__(self, markets: Markets, query: str) -> None:
        self.given = given = dict(parse_qsl(query))
        self.market = given.get("market", next(iter(markets)))
        check_choice("the market", self.market, markets)
        self.source = scenario = markets[self.market]
        for name, lever in LEVERS.items():
            if name in given and name not in obstacles(scenario):
                check(name, self.number(name), at_least=0, at_most=200)
                scenario = scenario.replace(lever.keys(scenario, self.number(name)))
        changes = [name for name in given if name.startswith(_ETA_FROM)]
        years = {name: self.year(name, name.removeprefix(_ETA_FROM)) for name in changes}
        self.etas = dict(sorted((year, self.number(name)) for name, year in years.items()))
        """The years in which η changes, each with its new value."""
        if self.etas:
            steps = {year: eta for year, eta in scenario.eta_schedule if year < min(self.etas)}
            for year, eta in self.etas.items():
                steps |= {year - 1: steps[max(steps)], year: eta} if steps else {year: eta}
            scenario = scenario.replace(eta_schedule=list(steps.items()))
        for name in SHOCK_SIZES.keys() & given.keys() - obstacles(scenario).keys():
            shock = {name: SHOCK_SIZES[name], f"{name}_year": self.year(name, given[name])}
            scenario = scenario.replace(shocks=shock)
        self.scenario = scenario

    def number(self, name: str) -> float:
        try:
            if math.isfinite(value := float(self.given.get(name, ""))):
                return value
        except ValueError:
            pass
        raise InputError(f"{name} must be a number, not {self.given.get(name)!r:.40}")

    def year(self, name: str, text: str) -> int:
        """Return a year of the run, which the address gives as `text` for the setting `name`."""
        if text not in map(str, range(self.source.years)):
            raise InputError(
                f"{name:.40} needs a year from 0 to {self.source.years - 1}, not {text!r:.40}"
            )
        return int(text)

    def controls(self) -> dict[str, dict[str, Any]]:
        """Return how each control stands, and why it cannot act if it cannot."""
        scenario, start = self.scenario, self.scenario.mortality.start_year
        controls: dict[str, dict[str, Any]] = {}
        for name, lever in LEVERS.items():
            value, (low, high, _) = float(lever.value(scenario)), lever.steps or (0, 1, 1)
            low = max(low, added_insurers(scenario) + 2) if name == "insurers" else low
            controls[name] = {"value": value, "low": min(low, value), "high": max(high, value)}
        for name, size in SHOCK_SIZES.items():
            fired, year = (scenario.get(f"shocks.{name}{end}") for end in ("", "_year"))
            words = shock_in_words(name, fired or size)
            controls[name] = {"label": words + f": {start + year}" * bool(fired)}
            if self.source.get(f"shocks.{name}"):
                controls[name]["why_not"] = "The scenario has this shock already"
        if scenario.eta == "auto" and not self.etas:
            controls["eta"]["note"] = "The regime sets it, until you move it"
        for name, reason in obstacles(scenario).items():
            controls[name]["why_not"] = reason
        return controls

    def describe(self) -> str:
        """Say what these settings hold, as in "The UK from 2007. Swaps: off"."""
        changes = list(self.changes())
        return (
            ". ".join([self.market, *changes]) + "." if changes else f"{self.market}, as it came."
        )

    def changes(self) -> Iterator[str]:
        """Yield a phrase for each lever that has been moved, and each shock."""
        for lever in LEVERS.values():
            if (value := lever.value(self.scenario)) != lever.value(self.source):
                yield f"{lever.label}: {f'{value:g}' if lever.steps else 'on' if value else 'off'}"
        for year, eta in self.etas.items():
            yield f"η is {eta:g} from {self.scenario.mortality.start_year + year}"
        controls = self.controls()
        yield from (controls[n]["label"] for n in SHOCK_SIZES if self.scenario.get(f"shocks.{n}"))
