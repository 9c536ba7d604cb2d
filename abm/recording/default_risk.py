"""Estimating each year's probability of an insurer's default, and the expected shortfall.

Defaults are too rare to estimate by counting them. Instead, the closing balance sheets of each year
are recalculated under many alternative credit losses, asset returns and surprises in the mortality
trend, with everything else as it was simulated. Each recalculation is called a replay.
"""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from abm.scenario import Scenario
from abm.world.world import Outturn
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import failure_order, unpaid_share
from agents.accounts.industry import Industry
from agents.firm import Firm
from longevity_common.arrays import Flags, Floats

_REPLAYS = 199, 45, 35
"""The number of replays with a credit crisis (the same number have none), and the two strides of
the lattice that spreads the other shocks evenly."""
TAILS = {"light_tail": 2 / 3, "heavy_tail": 1.5}
"""Alternative credit tails, each given as a factor on the mean loss in a crisis."""
_STRETCH = 2.5
"""Importance sampling: shocks in replays are scaled up by this factor, and weighted down to match.
"""


class DefaultRisk(NamedTuple):
    of_any: float
    """The chance that at least one insurer defaults."""
    of_each: float
    """The mean of the insurers' own chances."""
    loss: float
    """The expected shortfall of the insurers, and other holders of pensions, that default."""
    in_other_tails: tuple[tuple[float, float], ...] = ((0.0, 0.0), (0.0, 0.0))
    """`of_any` and `loss` again, for each of the `TAILS`."""


class _Replays(NamedTuple):
    weights: Floats
    """A column for the scenario's own credit tail, and one for each of the `TAILS`."""
    crisis_loss: Floats
    market: Floats
    longevity: Floats
    """The surprise in the trend of mortality. It and `market` are standard normal scores."""


def default_risk(
    funds: FundBalanceSheets, outturn: Outturn, scenario: Scenario, named: Collection[Firm]
) -> DefaultRisk:
    """Estimate default risk before the year's defaults are resolved. `named` firms always fail.

    Equation (48) of docs/model.md.
    """
    industry = funds.industry
    firms = [firm for firm in industry.of(Firm) if firm.supervised and not firm.unlimited]
    holders = [firm for firm in firms if firm.guaranteed]
    if not holders:
        return DefaultRisk(0.0, math.nan, 0.0)
    replays = _replays(scenario.insurers.crisis_chance, scenario.insurers.crisis_loss)
    rise = _rise_in_pensions(funds, outturn.longevity_score, replays)
    assets, surpluses = _replay(firms, outturn, replays, rise, scenario.asset_correlation)
    # Matched assets follow the spread, so a surplus moves only by the unearned loadings within it.
    revalued = _revalued_by_spreads(industry, outturn, replays)
    surpluses += np.outer([firm.sheet.contracts.locked for firm in firms], revalued - 1)
    unpaid = dict.fromkeys(named, 1 - scenario.shocks.recovery)
    _cascade_defaults(industry, dict(zip(firms, surpluses, strict=True)), rise, revalued, unpaid)

    rows = [firm.guaranteed for firm in firms]
    own = math.sqrt(1 - scenario.asset_correlation)
    volatilities = np.array([[own * firm.asset_volatility] for firm in holders])
    chances, losses = _shortfalls(assets[rows], surpluses[rows], volatilities)
    for row, firm in enumerate(holders):
        if firm in named:
            chances[row], losses[row] = 1, losses[row].clip(unpaid[firm] * firm.best_estimate)
    # Whoever holds pensions adds to the loss, but the chances are those of insurers alone.
    chances = chances[[firm.sector == "insurers" for firm in holders]]
    mean_chance = chances.sum(axis=0) / (len(chances) or math.nan)
    figures = np.array([1 - (1 - chances).prod(axis=0), mean_chance, losses.sum(axis=0)])
    # Average the differences from the first replay, so that a certain default has a probability of
    # exactly 1.
    first = figures[:, :1]
    (of_any, of_each, loss), *others = (
        (first + (figures - first) @ replays.weights).clip(0).T.tolist()
    )
    return DefaultRisk(of_any, of_each, loss, tuple((each[0], each[2]) for each in others))


def likelihood_ratio(size: Any, factor: float) -> Any:
    """Return the likelihood ratio of a crisis loss when its mean is multiplied by `factor`.

    `size` is the loss as a multiple of the original mean.
    """
    return np.exp(size - size / factor) / factor


@lru_cache(maxsize=8)
def _replays(crisis_chance: float, mean_loss: float) -> _Replays:
    """Return the shocks and the weight of each replay, laid out on a lattice.

    Replays with a crisis scale up the credit loss. Those without one scale up the other shocks.
    """
    count, *steps = _REPLAYS
    levels, *others = [(np.arange(count) * step % count + 0.5) / count for step in (1, *steps)]
    sizes, scores = -_STRETCH * np.log(levels), ndtri(others)
    in_crisis = np.exp(sizes / _STRETCH - sizes)
    in_calm = np.exp((1 - _STRETCH**2) / 2 * (scores**2).sum(axis=0))
    tails = [in_crisis * likelihood_ratio(sizes, factor) for factor in (1, *TAILS.values())]
    calm = (1 - crisis_chance) * in_calm / in_calm.sum()
    weights = np.array([np.append(calm, crisis_chance * tail / tail.sum()) for tail in tails]).T
    losses = np.append(np.zeros(count), np.minimum(mean_loss * sizes, 1))
    return _Replays(weights, losses, *np.hstack([_STRETCH * scores, scores]))


def _rise_in_pensions(funds: FundBalanceSheets, drawn: float | None, replays: _Replays) -> Floats:
    """Return the share that each replay adds to the value of insured pensions.

    That value is close to lognormal in the surprise. A straight line would understate its tail.
    """
    industry, values = funds.industry, funds.industry.basis.schemes.value
    insured = np.append(1 - funds.retained, np.ones(len(values) - len(funds.retained)))
    if drawn is None or not insured @ values:
        return np.zeros_like(replays.longevity)
    year = next(change for change in industry.journal if change.cause == "settlement")
    at_risk = year.new_basis.growth * year.old_basis.schemes.trend_year
    slope = insured @ at_risk / (insured @ values)
    slope *= math.exp(slope * drawn)  # The values already have this year's own surprise in them.
    return np.expm1(slope * (replays.longevity - drawn))


def _replay(
    firms: Sequence[Firm], outturn: Outturn, replays: _Replays, rise: Floats, correlation: float
) -> tuple[Floats, Floats]:
    """Return each firm's closing invested assets and its surplus, as firms by replays.

    An insurer's idiosyncratic asset return is left out here, because `_shortfalls` allows for it in
    closed form.
    """
    journal = {change.cause: change.sheets for change in firms[0].industry.journal}
    columns = []
    for firm in firms:
        invested, sheet = journal["returns"][firm][0], firm.sheet
        earned = invested.assets * (1 + outturn.firm_returns[firm].on_assets)
        shared = math.sqrt(correlation) * firm.asset_volatility
        usual = earned * math.exp(-shared * outturn.market_score)
        if firm.guaranteed:
            usual = invested.assets * outturn.asset_growth * math.exp(-(shared**2) / 2)
        rest = sheet.surplus + sheet.rounding - earned
        if "yields" in journal:
            # Remove the gain from matching own funds to yields, which a firm with no own funds left
            # would not have made.
            rest -= journal["matching"][firm][1].own_funds - journal["yields"][firm][0].own_funds
        borne = (1 - firm.diversification) * (sheet.book.public + sheet.contracts.exposure)
        columns.append((usual, shared, rest, firm.exposed_on(invested), borne))
    usuals, shares, rests, exposed, pensions = np.array(columns).T[:, :, None]
    assets = usuals * np.exp(shares * replays.market)
    extra_loss = replays.crisis_loss - outturn.crisis_loss
    return assets, assets + rests - exposed * extra_loss - pensions * rise


def _revalued_by_spreads(industry: Industry, outturn: Outturn, replays: _Replays) -> Floats:
    """Return the factor by which each replay's credit spread changes the value of pensions."""
    schemes, spread, outlook = industry.basis.schemes, industry.basis.spread, outturn.closing_spread
    if not (outlook.widening and spread and schemes.value.any()):
        return np.ones_like(replays.crisis_loss)
    duration = math.log(schemes.value_at_rate.sum() / schemes.value.sum()) / spread
    spreads = outlook.after(replays.crisis_loss + outturn.credit_loss - outturn.crisis_loss)
    return np.exp(duration * (spread - spreads))


def _cascade_defaults(
    industry: Industry,
    surpluses: dict[Firm, Floats],
    rise: Floats,
    revalued: Floats,
    unpaid: dict[Firm, float],
) -> None:
    """Run the cascade of defaults in all replays at once, and deduct the losses from surpluses.

    `unpaid` maps each firm that a shock forces to fail to the minimum share of its debts that it
    leaves unpaid.
    """
    debtors = [f for f in failure_order(list(surpluses), unpaid) if f in unpaid or not f.guaranteed]
    standing = {firm: np.ones(len(rise), dtype=bool) for firm in surpluses}

    def failing(firm: Firm) -> Flags:
        return standing[firm] & ((surpluses[firm] < 0) | (firm in unpaid))

    while debtor := next((firm for firm in debtors if failing(firm).any()), None):
        fails, claims = failing(debtor), []
        standing[debtor] &= ~fails
        for contract, line in industry.ending_with(debtor).items():
            creditor: Any = contract.hedger if contract.taker is debtor else contract.taker
            claim = revalued * np.maximum(line.exposure * rise - line.value, 0)
            if creditor in standing and contract.ends_with(creditor):
                claim *= standing[creditor]  # If the creditor has failed, the contract has ended.
            claims.append((creditor, claim))
        debts = sum(claim for _, claim in claims)
        lost = fails * unpaid_share(surpluses[debtor], debts, unpaid.get(debtor, 0))
        for creditor, claim in claims:
            if creditor in surpluses:
                surpluses[creditor] -= standing[creditor] * lost * claim


def _shortfalls(assets: Floats, surpluses: Floats, volatilities: Floats) -> tuple[Floats, Floats]:
    """Return the probability of a shortfall and its expected size, as for a lognormal put."""
    needed = assets - surpluses
    is_open = (assets > 0) & (needed > 0) & (volatilities > 0)
    with np.errstate(all="ignore"):
        scores = np.log(needed / assets) / volatilities + volatilities / 2
    scores = np.where(is_open, scores, np.where(surpluses < 0, np.inf, -np.inf))
    chances = ndtr(scores)
    return chances, needed * chances - assets * ndtr(scores - volatilities)
