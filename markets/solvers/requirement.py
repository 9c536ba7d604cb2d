"""The capital that an annuity needs under a risk-based regime, a simplified Solvency II."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check

CORRELATION = 0.25
"""The correlation between asset risk and longevity risk."""
TAPER_FLOOR = 0.25


@dataclass(frozen=True)
class ImpliedRequirement:
    """The capital that an unreinsured annuity needs, per unit of best estimate."""

    longevity_charge: float
    """L, the rise in the best estimate under the longevity stress."""
    risk_margin: float
    solvency_capital: float
    eta: float
    relief: float
    """The share of η − 1 that a full hedge frees."""


def solvency_capital(asset_charge: float, longevity_charge: float) -> float:
    """Return S = sqrt(A² + L² + 2 · CORRELATION · A · L), from the asset and longevity charges.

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
    """Find the η that a risk-based regime implies for a pension paid yearly in arrears.

    Let L_t be the expected survivors in year t, times what the stress would then cost for each. The
    formulas below give the risk margin M and η, where S is the solvency capital. Solvency II leaves
    the matching adjustment out of the risk margin, so L_t is also valued without the spread.

        M = cost_of_capital · Σ_t L_t · max(taper^t, 0.25) / (1 + rate − spread)^(t+1)
        η = 1 + M + S

    Args:
        survival: The probability of surviving each year, if alive at its start.
        rate: The yearly rate that discounts the pensions, including `spread`.
        asset_charge: A, the capital for asset risk. A full hedge leaves only this to be held.
        stress: The share by which the stress lowers each chance of death.
        cost_of_capital: The yearly cost-of-capital rate in the risk margin.
        taper: The factor by which the risk margin weights down each later year.
        spread: The part of `rate` that the risk margin may not use.

    Returns:
        η and its parts, per unit of best estimate.

    Examples:
        >>> round(solve_requirement([0.95] * 30).eta, 3)
        1.172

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

    survivors = np.concatenate([[1.0], chances[:-1].cumprod()])
    stressed, best_estimate = 1 - (1 - stress) * (1 - chances), _annuities(chances, rate)[0]

    def charges(interest: float) -> Floats:
        costs = _annuities(stressed, interest) - _annuities(chances, interest)
        return survivors * costs / best_estimate

    years, charge = np.arange(len(chances), dtype=float), float(charges(rate)[0])
    weights = np.maximum(taper**years, TAPER_FLOOR) / (1 + rate - spread) ** (years + 1)
    margin = cost_of_capital * float(charges(rate - spread) @ weights)
    solvency = solvency_capital(asset_charge, charge)
    total = margin + solvency
    return ImpliedRequirement(
        longevity_charge=charge,
        risk_margin=margin,
        solvency_capital=solvency,
        eta=1 + total,
        relief=1 - asset_charge / total if total else 0.0,
    )


def _annuities(survival: Floats, rate: float) -> Floats:
    """Return the value of 1 a year in arrears, to a life alive at the start of each year."""
    values = [0.0]
    for chance in reversed(survival.tolist()):
        values.append(chance * (1 + values[-1]) / (1 + rate))
    return np.array(values[:0:-1])
