"""The two forms of pension liability, behind one interface."""

from abm.liabilities.actuarial import ActuarialLiabilities
from abm.liabilities.base import Liabilities
from abm.liabilities.stylised import StylisedLiabilities

__all__ = ["ActuarialLiabilities", "Liabilities", "StylisedLiabilities"]
