"""The risk-based requirement, at work inside the model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from abm import Countercyclical, InputError, LongevityMarket, Scenario
from abm.mortality import Projection, shipped_model
from agents import Reinsurer
from agents.accounts.book import Totals
from agents.insurer import Insurer
from markets.securitization.note import Note
from markets.solvers import solve_requirement
from markets.swaps.contracts import DynamicSwap

BASE = Scenario(years=8, funds={"count": 300})
# Full indexation and a random walk, on which the solver's own figures can be had.
PLAIN = Scenario(format=2, years=8, funds={"count": 300})
SOLVENCY_II = {"cost_of_capital": 0.06, "taper": 1.0}
SURVIVAL = Projection(shipped_model()).central_survival(65)


def played(scenario, years=None, **options):
    model = LongevityMarket(scenario, **options)
    for _ in range(scenario.years if years is None else years):
        model.step()
    return model


def charge(firm):
    return firm.sheet.book.stress + firm.sheet.contracts.longevity


def notes(model):
    return [each for each in model._industry.contracts if isinstance(each, Note)]


def cost_of_the_stress(model, firms):
    """Lower every chance of death by a fifth, and value every book and contract again."""
    before = np.array([firm.best_estimate for firm in firms])
    liabilities = model._world.liabilities
    years = 2025 + np.arange(liabilities._rates.shape[1])
    rates = liabilities._rates * np.exp(liabilities._trend.expected(years))
    liabilities._rates = np.where(np.isinf(rates), np.inf, -np.log(1 + 0.8 * np.expm1(-rates)))
    liabilities._trend = liabilities._trend._replace(level=0.0, drift=0.0)
    old = liabilities.table
    table = liabilities._tabulate(liabilities._annuities(), old.paid, old.surprise)
    for book in (book for firm in model._industry.firms for book in firm.books):
        # A note's price also rests on the spread of outcomes, which stays.
        book._risks[table] = book.risks(old)
    model._industry.move_to(replace(model._industry.basis, schemes=table))
    return np.array([firm.best_estimate for firm in firms]) - before


@pytest.mark.parametrize(
    "keys",
    [
        {"securitization": "none"},
        {"swaps": "none", "insurers.uninformed_capital": 6.0, "insurers.informed_capital": 4.0},
        {"securitization": "pass_through", "insurers.target_cover": 1.9},
    ],
)
def test_relief_is_what_a_full_revaluation_of_the_hedged_book_gives(keys):
    model = played(BASE.replace(keys, investors={"ambiguity": 0.0}), years=4)
    firms = [*model._industry.of(Insurer), *model._industry.of(Reinsurer)]
    assert bool(notes(model)) == (keys.get("securitization") != "none")
    charges = [charge(firm) for firm in firms]
    assert sum(charges[:11]) < 0.995 * sum(firm.sheet.book.stress for firm in firms)
    assert charges == pytest.approx(cost_of_the_stress(model, firms), rel=1e-9, abs=1e-12)


def test_a_dynamic_swap_earns_only_what_this_years_leg_would_gain():
    model = played(BASE.replace({"investors.ambiguity": 0.005}), years=2)
    swap = next(s for s in model._industry.contracts if isinstance(s, DynamicSwap))
    basis, hedged = model._industry.basis, swap.hedged(2)
    swap.ceded.book.beliefs[:] = 1  # Which keeps this year's pensions free of the later ones.
    relief, lots = -swap.positions(basis)[0].longevity, swap.ceded.totals(basis.schemes)
    cost_of_the_stress(model, [])
    gain = hedged.totals(model._industry.basis.schemes).due - hedged.totals(basis.schemes).due
    gain /= 1 + basis.rate
    assert relief == pytest.approx(gain)
    assert 0 < relief < 0.1 * lots.stress


def test_a_note_earns_no_more_than_its_principal_and_leaves_the_margin():
    plain = BASE.replace(
        funded={"max_share": 0.0, "opening_share": 0.0}, insurers={"exposure_spread": 0.0}
    )
    model = played(plain.replace({"swaps": "none", "insurers.target_cover": 1.9}), years=2)
    assert notes(model)
    for note in notes(model):
        basis, sheet = model._industry.basis, note.hedger.sheet
        assert 0 < -note.positions(basis)[0].longevity <= note.design.principal
        bare = basis.rule.for_book(sheet.book)
        assert sheet.margin == pytest.approx(bare.margin)
        assert sheet.solvency < bare.solvency


@pytest.mark.parametrize("eta", [1.05, 1.12, 1.3])
def test_standard_business_needs_eta(eta):
    model = LongevityMarket(PLAIN.replace(eta=eta))
    standard = solve_requirement(SURVIVAL, rate=0.026, spread=0.006)
    lots = Totals(1.0, stress=standard.longevity_charge)
    assert model._industry.basis.rule.for_book(lots).at() == pytest.approx(eta - 1)


def test_auto_follows_the_regime_through_its_reform():
    regime = SOLVENCY_II | {"schedule": [[4, 0.04, 0.9]]}
    years = played(PLAIN.replace(eta="auto", regime=regime)).history.years
    assert years["eta"][0] == pytest.approx(
        solve_requirement(SURVIVAL, rate=0.026, spread=0.006, **SOLVENCY_II).eta
    )
    assert years["eta"][4] < years["eta"][3] - 0.03
    assert years["capacity_rule"][4] > 20


def test_a_reform_of_the_regime_is_not_a_change_in_eta():
    """The 2023 reform cuts a mostly reinsured book's capital by 11%, and η − 1 by 27%."""
    keys = {"regime": SOLVENCY_II | {"schedule": [[1, 0.04, 0.9]]}, "insurers.spread": 0.0}
    regulator = LongevityMarket(PLAIN.replace(keys, eta=1.167))._regulator
    before, after = (regulator._requirement_at(1.167, year) for year in (0, 1))
    assert (after.eta, after.scale) == (before.eta, before.scale)
    lots = Totals(1.0, stress=0.069)
    for ceded, cut in ((0.8, 0.11), (0.0, 0.27)):
        ratio = after.for_book(lots, ceded).at() / before.for_book(lots, ceded).at()
        assert 1 - ratio == pytest.approx(cut, abs=0.01)


def test_a_rule_that_keeps_to_the_schedule_changes_nothing():
    scenario = BASE.replace(eta="auto", regime=SOLVENCY_II | {"schedule": [[3, 0.04, 0.9]]})
    ruled = played(scenario, eta_rule=Countercyclical(strength=0)).history
    pd.testing.assert_frame_equal(ruled.firms, played(scenario).history.firms)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"eta": "auto", "requirement": "flat"}, "needs requirement"),
        ({"eta": "high"}, "^eta must be a number, not 'high'$"),
        ({"regime.schedule": [[3, 0.04]]}, "rows of a year, cost of capital and taper"),
        ({"regime.schedule": [[3, 4, 0.9]]}, "each cost of capital must be at most"),
    ],
)
def test_bad_terms_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


def test_the_risk_margin_is_valued_and_discounted_at_the_risk_free_rate():
    """A unit of standard business, by sums over the years: best estimates at 2.6%, M at 2%."""

    def annuity(chances, growth=1.026):
        return np.cumprod(chances) @ growth ** -np.arange(1.0, len(chances) + 1)

    margin = 0.0
    for year in range(len(SURVIVAL)):
        later, alive = SURVIVAL[year:], SURVIVAL[:year].prod()
        stressed = annuity(1 - 0.8 * (1 - later), 1.02) - annuity(later, 1.02)
        margin += 0.04 * alive * stressed * max(0.9**year, 0.25) / 1.02 ** (year + 1)
    rule = played(PLAIN.replace(eta="auto"), years=0)._industry.basis.rule
    loss = annuity(1 - 0.8 * (1 - SURVIVAL)) - annuity(SURVIVAL)
    assert rule.margin_per_charge == pytest.approx(margin / loss)
