"""The app's controls."""

from collections.abc import Callable
from typing import Any

import solara
from mesa.visualization.solara_viz import UserInputs
from mesa.visualization.user_param import Slider
from mesa.visualization.utils import force_update, update_counter

from abm.scenario import Scenario
from abm.scenario.stresses import LARGEST_REINSURER
from runs.app.market import LiveMarket, Snapshot
from runs.app.views import SHOCKS

# Label, lowest, highest and step. A range stretches to hold a scenario's own value.
_SLIDERS = {
    "eta": ("Capital requirement η = {:g}", 1.02, 1.25, 0.01),
    "beta": ("Informed insurers' share β = {:g}", 0.0, 0.95, 0.05),
    "investors.ambiguity": ("Investors' ambiguity = {:g}", 0.0, 0.05, 0.001),
}
# Label, and what is switched on if the scenario has none.
_MARKETS = {"swaps": ("Swaps", "menu"), "securitization": ("Notes", "tranche")}


@solara.component
def Assumptions(source: Scenario, setup: solara.Reactive[Scenario]) -> None:
    """Show the sliders and checkboxes that change `setup`, which started as `source`."""

    def is_on(market: str) -> bool:
        return setup.value.risk_transfer and setup.value.get(market) != "none"

    def change(key: str, value: Any) -> None:
        changes: dict[str, Any] = {key: value}
        if key in _MARKETS:
            changes = {"risk_transfer": True}
            for market, (_, usual) in _MARKETS.items():
                kind = usual if source.get(market) == "none" else source.get(market)
                changes[market] = kind if (value if market == key else is_on(market)) else "none"
        setup.set(setup.value.replace(changes))

    inputs: dict[str, Any] = {}
    for key, (label, low, high, step) in _SLIDERS.items():
        value, own = setup.value.get(key), source.get(key)
        if own == "auto":
            continue  # The regime sets η.
        inputs[key] = Slider(label.format(value), value, min(low, own), max(high, own), step, float)
    for market, (label, _) in _MARKETS.items():
        inputs[market] = {"type": "Checkbox", "label": label, "value": is_on(market)}
    with solara.Div(classes=["inputs"]):
        UserInputs(inputs, on_change=change)


@solara.component
def Shocks(market: LiveMarket) -> None:
    update_counter.get()
    scenario = market.assumptions

    def fire(name: str) -> None:
        market.shock(name, SHOCKS[name][1])
        force_update()

    for name, (label, _) in SHOCKS.items():
        if name in scenario._possible_shocks:
            fired, year = scenario.get(f"shocks.{name}"), scenario.get(f"shocks.{name}_year")
            if fired and fired != SHOCKS[name][1]:
                label = f"{name} = {fired:g}"
            _button(
                f"{label}: year {year}" if fired else label,
                lambda name=name: fire(name),  # type: ignore[misc]
                disabled=bool(fired) or not market.running,
            )

    def fail() -> None:
        market.fail_largest_reinsurer()
        force_update()

    named, label = scenario.shocks.fail, "The largest reinsurer fails"
    if named and named != [LARGEST_REINSURER]:
        label = "Named firms fail"
    _button(
        f"{label}: year {scenario.shocks.fail_year}" if named else label,
        fail,
        disabled=bool(named) or not market.running,
    )


@solara.component
def Keep(market: LiveMarket, baseline: solara.Reactive[Snapshot | None]) -> None:
    """Show the buttons that pin the run as a baseline, or download it."""
    if baseline.value:
        _button("Unpin the baseline", lambda: baseline.set(None))
    else:
        _button("Pin as the baseline", lambda: baseline.set(market.to_the_end()))
    with solara.FileDownload(lambda: market.assumptions.to_toml(), "scenario.toml"):
        _button("Download the scenario")
    with solara.FileDownload(market.archive, "results.zip"):
        _button("Download all years' results")


def _button(label: str, action: Callable[[], None] | None = None, disabled: bool = False) -> None:
    solara.Button(label, action, outlined=True, disabled=disabled, classes=["wide"])
