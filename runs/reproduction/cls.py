"""Chen, Li and Schultze: Tables 2 to 8 and the figures.

The contracts are solved twice. Solving them from Table 2's moments tests the solvers, to within the
paper's rounding. Solving them from our own fitted mortality model tests the whole calculation, to
within the tolerance that we allow for Table 2.
"""

from functools import partial
from typing import Any

import numpy as np

from abm.mortality import Projection, shipped_model, simulate_survivors
from longevity_common.arrays import Floats
from markets.solvers import Moments, Swaps, least_share_low, solve_swap
from markets.solvers.swaps import present_values
from runs.plots import mortality
from runs.plots.figures import panels
from runs.plots.style import label
from runs.reproduction import cls_printed as printed
from runs.reproduction.checks import UNEXPLAINED, Findings, Plate, Source, half_digit

CLS = Source("Chen, Li and Schultze")
_AVERSION, _RATE = 0.05, 0.02
_SCALES = {"low": (1.0, 1.0), "a": (1.2, 1.01), "b": (1.2, 1.3)}
_REGIMES = {"menu": "Menu", "first_best": "First best", "single": "Single swap"}
# The paper's moments come from 1,000 paths. Its loading bases have three digits.
_SAMPLING, _THREE_DIGITS = 0.03, 1 / 396
_OTHER_FIT = "The paper fits England; the public data are for England and Wales."
_MAGNIFIED = (
    "Our moments are within 3% of Table 2's, but this figure rests on their differences, which "
    "magnify the gap. From Table 2's own moments it matches."
)


def from_the_printed_moments() -> Findings:
    low, high_a, high_b = (Moments(*map(float, row)) for row in printed.TABLE_2.values())
    low = low._replace(loading_base=printed.LOW_BASE_IN_USE)
    highs = {"a": high_a, "b": high_b._replace(loading_base=printed.HIGH_BASE_IN_USE)}
    yield from _contracts(low, highs, "from Table 2", _THREE_DIGITS, UNEXPLAINED)
    for (scenario, share_low), row in printed.TABLE_4.items():
        menu = _solve(low, highs[scenario], share_low=share_low)
        for field, text in zip(("hedge_low", "loading_low", "loading_high"), row, strict=True):
            yield CLS.number(
                f"Table 4, scenario {scenario}, ε = {share_low}, {field}, from Table 2",
                float(text),
                getattr(menu, field),
                half_digit(text) + _THREE_DIGITS * float(text),
                printed.SLIPS.get((scenario, share_low, field), UNEXPLAINED),
            )
    menu = _solve(low, highs["b"])
    # Lemma 2 as printed makes the low type's loading its first-best one times its hedge rate.
    lemma = _solve(low, highs["b"], regime="first_best").loading_low * menu.hedge_low
    yield CLS.number(
        "Lemma 2, loading_low in scenario b",
        round(lemma, 3),
        menu.loading_low,
        _THREE_DIGITS * lemma,
        "The lemma has the wrong sign. Proposition 1 and Table 3 agree with us.",
    )
    thin = _solve(low, highs["b"], share_low=0.2)
    yield CLS.claim(
        "Section 3.1, scenario b at ε = 0.2",
        "the market collapses",
        f"{thin.status}: the high type hedges fully, and the reinsurer earns {thin.profit:.0f}",
        thin.profit <= 0,
        "With hedge rates held in [0, 1], the best menu shuts out the low type only.",
    )


def from_the_fitted_model() -> Findings:
    model, rng = shipped_model("england-wales"), np.random.default_rng(0)
    yield Plate("cls-parameters", mortality.parameters(model))
    yield CLS.number("ARIMA θ", -0.3008, model.arima_theta, _SAMPLING * 0.3008, _OTHER_FIT)
    yield CLS.number("ARIMA σ", 0.0194, model.arima_sd, _SAMPLING * 0.0194, _OTHER_FIT)
    paths = {
        kind: simulate_survivors(
            Projection(model, "arima", whole_slope=slope, volatility=shocks), rng
        )
        for kind, (slope, shocks) in _SCALES.items()
    }
    for kind, years in (("low", 21.68), ("b", 22.75)):
        expectancy = paths[kind].sum(axis=1).mean() / 1000
        name = f"Curtate life expectancy at 65, {'low' if kind == 'low' else 'high'} type"
        yield CLS.number(name, years, expectancy, _SAMPLING * years)
    moments = {kind: Moments.of(survivors, _RATE) for kind, survivors in paths.items()}
    for (name, row), ours in zip(printed.TABLE_2.items(), moments.values(), strict=True):
        for letter, text, value in zip("DVB", row, ours, strict=True):
            misprint = "A misprint: Tables 3 and 7 need 449." if text == "430" else UNEXPLAINED
            within = _SAMPLING * float(text)
            yield CLS.number(f"Table 2, {name}, {letter}", float(text), value, within, misprint)
    low = moments.pop("low")
    yield from _contracts(low, moments, "from the fitted model", _SAMPLING, _MAGNIFIED)
    values = {kind: present_values(survivors, _RATE) for kind, survivors in paths.items()}
    yield from _profits(low, moments, values, rng)


def _solve(low: Moments, high: Moments, **changes: Any) -> Swaps:
    return partial(solve_swap, low, high, share_low=0.5, risk_aversion=_AVERSION)(**changes)


def _contracts(
    low: Moments, highs: dict[str, Moments], origin: str, share: float, if_not: str
) -> Findings:
    for (scenario, regime), row in printed.TABLES_3_5_7.items():
        swaps, high = _solve(low, highs[scenario], regime=regime), highs[scenario]
        cells = {f: (text, getattr(swaps, f)) for f, text in zip(printed.FIELDS, row, strict=True)}
        charges = [swaps.fixed_low - low.mean, swaps.fixed_high - high.mean]
        if regime == "single":
            charges = [sum(charges) / 2]
            del cells["loading_high"]
        texts = printed.CHARGES.get((scenario, regime), ())
        cells |= dict(
            zip(("charge_low", "charge_high"), zip(texts, charges, strict=False), strict=False)
        )
        for field, (text, value) in cells.items():
            table = 5 if scenario == "a" else 7
            in_table_3 = regime != "single" and field.startswith(("hedge", "loading"))
            name = f"Table {3 if in_table_3 else table}, scenario {scenario}, {regime}, {field}"
            rounding = 1e-9 if text in ("0", "1") else half_digit(text) + share * float(text)
            yield CLS.number(
                f"{name}, {origin}",
                float(text),
                value,
                rounding,
                printed.SLIPS.get((scenario, regime, field), if_not),
            )
    for scenario, text in printed.LEAST_SHARE_LOW.items():
        least = least_share_low(low, highs[scenario], risk_aversion=_AVERSION)
        within = half_digit(text) + share * float(text)
        yield CLS.number(
            f"Least ε, scenario {scenario}, {origin}", float(text), least, within, if_not
        )


def _profits(
    low: Moments, highs: dict[str, Moments], values: dict[str, Floats], rng: np.random.Generator
) -> Findings:
    figure, axes = panels(2)
    for ax, (scenario, high), number in zip(axes, highs.items(), (1, 2), strict=True):
        for regime, name in _REGIMES.items():
            swaps = _solve(low, high, regime=regime)
            profits = np.concatenate(swaps.profits(values["low"], values[scenario]))
            ax.hist(profits, range(0, 4600, 40), density=True, alpha=0.6, label=name)
            # A quantile of the paper's 1,000 paths has its own error, which resampling measures.
            errors = np.quantile(rng.choice(profits, (200, 1000)), printed.LEVELS, axis=1).std(
                axis=1
            )
            row = printed.TABLES_6_8[scenario, regime]
            for level, theirs, error in zip(printed.LEVELS, row, errors, strict=True):
                yield CLS.number(
                    f"Table {4 + 2 * number}, {regime}, {level:.1%} quantile of profit",
                    theirs,
                    float(np.quantile(profits, level)),
                    _SAMPLING * theirs + 2 * error,
                )
        label(ax, f"Figure {number}: scenario {scenario}", "Density", "The reinsurer's profit")
    yield Plate("cls-figures-1-2", figure)
