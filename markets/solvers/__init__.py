"""Equilibrium solvers: pure functions from numbers to frozen results."""

from markets.solvers.auction import Auction, solve_auction
from markets.solvers.clearing import Clearing, clear_auction
from markets.solvers.continuum import Period, continuum_path
from markets.solvers.contracts import Cohort, Contract, solve_contract
from markets.solvers.laws import Beta, Law, Pooled, Sampled, TruncatedNormal, Uniform
from markets.solvers.requirement import ImpliedRequirement, solve_requirement
from markets.solvers.securitization import PassThrough, Tranche, solve_pass_through, solve_tranche
from markets.solvers.swaps import Moments, Swaps, least_share_low, single_options, solve_swap
from markets.solvers.tender import Tender, solve_tender

__all__ = [
    "Auction",
    "Beta",
    "Clearing",
    "Cohort",
    "Contract",
    "ImpliedRequirement",
    "Law",
    "Moments",
    "PassThrough",
    "Period",
    "Pooled",
    "Sampled",
    "Swaps",
    "Tender",
    "Tranche",
    "TruncatedNormal",
    "Uniform",
    "clear_auction",
    "continuum_path",
    "least_share_low",
    "single_options",
    "solve_auction",
    "solve_contract",
    "solve_pass_through",
    "solve_requirement",
    "solve_swap",
    "solve_tender",
    "solve_tranche",
]
