"""The two forms of pension liability, behind one interface."""

from abm.world.liabilities.actuarial import ActuarialLiabilities
from abm.world.liabilities.base import Liabilities
from abm.world.liabilities.stylised import StylisedLiabilities

__all__ = ["ActuarialLiabilities", "Liabilities", "StylisedLiabilities"]
