"""One informed insurer's path among a continuum of funds (Biffis and Blake, section 5)."""

from dataclasses import dataclass
from typing import get_args

from longevity_common.errors import check, check_choice
from markets.solvers.auction import solve_auction
from markets.solvers.laws import Law
from markets.solvers.securitization import Collateral, Securitization, collateral_share, share_sold


@dataclass(frozen=True)
class Period:
    """One period of the path that `continuum_path` returns, in the units of the valuations."""

    net_worth: float
    """The informed insurer's net worth at the opening of the period."""
    price: float
    threshold: float
    discount: float
    mass: float
    """The share of the period's funds that the informed insurer buys."""
    securitized: float
    """The private value of the liabilities placed under notes."""


def continuum_path(
    law: Law,
    *,
    eta: float,
    beta: float,
    capital: float,
    periods: int,
    noise_bound: float = 0.1,
    run_off: float = 0.08,
    payout: float = 0.0,
    securitization: Securitization = "none",
    collateral: Collateral = "net_worth",
) -> tuple[Period, ...]:
    """Follow the informed insurer through repeated `worst_case` auctions.

    Each period has an auction, securitization, run-off and a dividend. The insurer reserves η on
    its open book, and min(η·value, worst-case value) on the book that its tranches cap.

    Args:
        law: The distribution of valuations.
        eta: η, the assets required per unit of liability. It is above 1.
        beta: β, the share of auctions that the informed insurer attends.
        capital: The insurer's net worth at the start.
        periods: The length of the path.
        noise_bound: The most by which a scheme's cost can exceed its valuation.
        run_off: The share of both books that is paid each period.
        payout: The share of a period's rise in net worth that goes to shareholders.
        securitization: The kind of note that the insurer issues while capital is scarce.
        collateral: Whether net worth alone backs a note, or the book's reserves do too.

    Returns:
        One `Period` for each period, in order.
    """
    check("capital", capital, at_least=0)
    check("periods", periods, at_least=1, at_most=1000)
    check("noise_bound", noise_bound, above=0)
    check("run_off", run_off, at_least=0, at_most=1)
    check("payout", payout, at_least=0, at_most=1)
    check_choice("securitization", securitization, get_args(Securitization))
    check_choice("collateral", collateral, get_args(Collateral))

    path = []
    net_worth, old, capped_margin = capital, 0.0, 0.0
    for _ in range(periods):
        opening = net_worth
        auction = solve_auction(law, eta=eta, beta=beta, capital=opening, rule="worst_case")
        mass, threshold, discount = auction.informed_share, auction.threshold, auction.discount
        new = beta * float(law.partial_mean(threshold))
        net_worth += mass * auction.price - eta * new

        value, worst = old + new, old + mass * threshold
        top = old * (law.high + noise_bound) / law.mean + mass * (threshold + noise_bound)
        posted = collateral_share(opening, top, eta * value, collateral)
        margin = 0.0
        if securitization == "none" or discount == 1:
            covered = 0.0
        elif securitization == "tranche":
            covered = posted * value
            margin = posted * (min(eta * value, worst) - value)
        elif securitization == "pass_through":
            covered = posted * value * float(share_sold(top - value, top - worst, discount))
        else:
            # There is no private information on old schemes, so the insurer need only retain part
            # of the new ones.
            valuations, weights = law.quadrature(up_to=threshold)
            sold = share_sold(threshold + noise_bound - valuations, noise_bound, discount)
            covered = posted * (old + beta * float(weights @ (sold * valuations)))
        net_worth += (eta - 1) * covered - margin
        old, capped_margin = value - covered, capped_margin + margin

        net_worth += run_off * ((eta - 1) * old + capped_margin)
        old, capped_margin = (1 - run_off) * old, (1 - run_off) * capped_margin
        net_worth -= payout * max(net_worth - opening, 0)
        path.append(
            Period(
                net_worth=opening,
                price=auction.price,
                threshold=threshold,
                discount=discount,
                mass=mass,
                securitized=covered,
            )
        )
    return tuple(path)
