"""The capital that a risk-based regime asks for an annuity, after Solvency II in outline."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check

CORRELATION = 0.25
"""Between asset risk and longevity risk."""
TAPER_FLOOR = 0.25


@dataclass(frozen=True)
class ImpliedRequirement:
    """Per unit of best estimate, for an annuity that is not reinsured."""

    longevity_charge: float
    """L: what the stress would cost."""
    risk_margin: float
    solvency_capital: float
    eta: float
    relief: float
    """The share of η − 1 that a full hedge frees."""


def solvency_capital(asset_charge: float, longevity_charge: float) -> float:
    """S = sqrt(A² + L² + 2 · CORRELATION · A · L), for asset charge A and longevity charge L.

    Equation (15) of docs/model.md.
    """
    together = 2 * CORRELATION * asset_charge * longevity_charge
    return math.sqrt(asset_charge * asset_charge + longevity_charge * longevity_charge + together)


def solve_requirement(
    survival: ArrayLike,
    *,
    rate: float = 0.02,
    asset_charge: float = 0.06,
    stress: float = 0.2,
    cost_of_capital: float = 0.04,
    taper: float = 0.9,
    spread: float = 0.0,
) -> ImpliedRequirement:
    """The η that a regime implies for a pension paid in arrears, given one-year survival.

    The stress lowers each chance of death by the share `stress`. With L_t the expected survivors
    in year t times what the stress would then cost for each:

        M = cost_of_capital · Σ_t L_t · max(taper^t, 0.25) / (1 + rate − spread)^(t+1)
        η = 1 + M + S

    `rate` discounts the pensions. It includes the `spread`, which the risk margin may not use.
    A full hedge leaves only the asset charge A to be held.

    Equation (16) of docs/model.md.
    """
    check("rate", rate, at_least=-0.2, at_most=1)
    check("asset_charge", asset_charge, at_least=0, at_most=1)
    check("stress", stress, at_least=0, at_most=0.9)
    check("cost_of_capital", cost_of_capital, at_least=0, at_most=1)
    check("taper", taper, at_least=0, at_most=1)
    check("spread", spread, at_least=0, at_most=0.2)
    chances = np.asarray(survival, dtype=float)
    if chances.ndim != 1 or not ((chances >= 0) & (chances <= 1)).all() or not chances[:1].any():
        raise InputError("survival must list one-year chances from 0 to 1, the first above 0")

    values = _annuities(chances, rate)
    stressed = _annuities(1 - (1 - stress) * (1 - chances), rate)
    survivors = np.concatenate([[1.0], chances[:-1].cumprod()])
    charges = survivors * (stressed - values) / values[0]
    years = np.arange(len(charges), dtype=float)
    weights = np.maximum(taper**years, TAPER_FLOOR) / (1 + rate - spread) ** (years + 1)
    margin = cost_of_capital * float(charges @ weights)
    solvency = solvency_capital(asset_charge, float(charges[0]))
    total = margin + solvency
    relief = 1 - asset_charge / total if total else 0.0
    return ImpliedRequirement(float(charges[0]), margin, solvency, 1 + total, relief)


def _annuities(survival: Floats, rate: float) -> Floats:
    """The value of 1 a year to one who is alive at the start of each year."""
    values = [0.0]
    for chance in reversed(survival.tolist()):
        values.append(chance * (1 + values[-1]) / (1 + rate))
    return np.array(values[:0:-1])
