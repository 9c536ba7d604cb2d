"""The value and the risk of a pension of 1 a year, for each cohort."""

from typing import NamedTuple

import numpy as np

from agents.ledger import Floats

# A finite stand-in for certain death, which keeps products with zero defined.
FATAL_RATE = 50.0


class Annuities(NamedTuple):
    """By cohort. The fields that `SchemeTable` also has mean the same there."""

    value: Floats
    due: Floats
    due_slope: Floats
    stress: Floats
    due_stress: Floats
    value_at_rate: Floats
    trend_year: Floats
    trend_life: Floats
    noise_year: Floats
    noise_life: Floats


def value_annuities(
    rates: Floats,
    paying: Floats,
    *,
    interest: float,
    shock_sd: float,
    persistence: float,
    spread: float = 0.0,
    stress: float = 0.0,
) -> Annuities:
    """Value pensions from tables, cohorts by future years, of death rates and of years in payment.

    `interest` includes the `spread`. The `stress` lowers each chance of death by its share.

    Trend risk is to first order: a shock to κ in year j scales that year's rate, and by
    `persistence` all later ones, and a rate m_j costs the value still to come from year j on.
    """
    survival = np.exp(-np.cumsum(rates, axis=1))
    terms = np.arange(1, rates.shape[1] + 1)
    payments = paying / (1 + interest) ** terms
    expected = payments * survival
    to_come = _from_here_on(expected)
    value, first_survival = to_come[:, 0], survival[:, 0]

    by_rate = rates * to_come
    by_shock = shock_sd * ((1 - persistence) * by_rate + persistence * _from_here_on(by_rate))
    second_moment = np.vecdot(2 * np.cumsum(payments, axis=1) - payments, expected)
    due = paying[:, 0] * first_survival
    stressed = np.cumprod(np.where(rates < FATAL_RATE, 1 + (1 - stress) * np.expm1(-rates), 0), 1)
    in_stress = payments * stressed - expected
    return Annuities(
        value=value,
        due=due,
        due_slope=due**2 / np.maximum((1 + interest) * value, np.finfo(float).tiny),
        stress=in_stress.sum(axis=1),
        due_stress=in_stress[:, 0],
        value_at_rate=(paying * survival) @ (1 + interest - spread) ** -terms if spread else value,
        trend_year=by_shock[:, 0],
        trend_life=np.linalg.norm(by_shock, axis=1),
        noise_year=value**2 * np.expm1(rates[:, 0]),
        noise_life=np.maximum(second_moment - value**2, 0),
    )


def _from_here_on(table: Floats) -> Floats:
    return np.cumsum(table[:, ::-1], axis=1)[:, ::-1]
