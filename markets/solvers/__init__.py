"""Equilibrium solvers: pure functions from numbers to frozen results."""

from markets.solvers.auction import Auction, solve_auction
from markets.solvers.clearing import Clearing, clear_auction
from markets.solvers.continuum import Period, continuum_path
from markets.solvers.laws import Beta, Law, Pooled, Sampled, TruncatedNormal, Uniform
from markets.solvers.securitization import PassThrough, Tranche, solve_pass_through, solve_tranche

__all__ = [
    "Auction",
    "Beta",
    "Clearing",
    "Law",
    "PassThrough",
    "Period",
    "Pooled",
    "Sampled",
    "Tranche",
    "TruncatedNormal",
    "Uniform",
    "clear_auction",
    "continuum_path",
    "solve_auction",
    "solve_pass_through",
    "solve_tranche",
]
