"""The two forms of pension liability, behind one interface."""

from abm.liabilities.actuarial import ActuarialLiabilities
from abm.liabilities.base import Entrants, Liabilities
from abm.liabilities.stylised import StylisedLiabilities

__all__ = ["ActuarialLiabilities", "Entrants", "Liabilities", "StylisedLiabilities"]
