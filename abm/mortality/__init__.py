"""Mortality models: reading data, fitting, and projecting."""

from abm.mortality.cohorts import expected_survival, simulate_survivors
from abm.mortality.data import MortalityData, read_mortality
from abm.mortality.diagnostics import Backtest, backtest
from abm.mortality.fit import fit_apci, fit_lee_carter
from abm.mortality.model import MortalityModel, shipped_model
from abm.mortality.projection import Projection

__all__ = [
    "Backtest",
    "MortalityData",
    "MortalityModel",
    "Projection",
    "backtest",
    "expected_survival",
    "fit_apci",
    "fit_lee_carter",
    "read_mortality",
    "shipped_model",
    "simulate_survivors",
]
