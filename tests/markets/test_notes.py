"""Notes, at work inside the model."""

import numpy as np
import pytest

from abm import LongevityMarket, Scenario
from abm.world.streams import Streams
from agents import Investor
from agents.accounts.basis import Basis, Indexation
from agents.accounts.book import Book
from agents.accounts.ledger import Outside
from agents.accounts.schemes import SchemeTable
from markets.requirement import Flat
from markets.securitization.note import Design

FLAT = Flat(1.1, 0.6)
SCARCE = Scenario(
    format=1,
    years=8,
    swaps="none",
    funds={"count": 400},
    insurers={"informed_capital": 0.5, "uninformed_capital": 0.5},
    notes={"term": 3},
)


def position_of(tranche):
    """Of a note on a unit of liabilities, whose standard deviation is 0.03."""
    table = SchemeTable(*np.array([[1, 0.05, 0, 0.07, 0, 1, 12, 0.03, 0.03, 0, 0, 0, 0, 1]]).T)
    lots = Book().add(table, np.array([0]), np.ones(1), 1.0, 0.0)
    return Design(lots, tranche, 1.01, 1.07, False).position(
        Basis(0, 0.0, table, FLAT, Indexation()), np.inf
    )


@pytest.mark.parametrize("tranche", [True, False])
def test_a_note_is_worth_its_simulated_payoff(tranche):
    costs = np.random.default_rng(0).normal(1, 0.03, 400_000)
    payoffs = np.minimum(costs, 1.07) - 1.01
    position = position_of(tranche)
    expected = np.maximum(payoffs, 0).mean() if tranche else payoffs.mean()
    assert position.value == pytest.approx(expected, abs=2e-4)


def test_a_tranche_lowers_the_requirement_to_its_strike():
    position = position_of(True)
    capital = FLAT.capital(1, 0.6 + position.longevity, 0.6).at()
    assert 1 - position.value + capital == pytest.approx(1.01)


def test_notes_lock_investors_capital_until_their_term():
    model = LongevityMarket(SCARCE.replace({"investors.capital": 1.0}))
    issued = set()
    while model.running:
        model.step()
        issued |= set(model._industry.contracts)
        for investor in model._industry.of(Investor):
            assert investor.assets > -1e-12
    ended = [note for note in issued if note.ended]
    assert ended
    for note in ended:
        assert model._industry.ledger.balance(note.escrow) == pytest.approx(0, abs=1e-12)
        assert note not in model._industry.contracts_of(note.taker)


def test_investors_take_the_losses_up_to_their_principal():
    model = LongevityMarket(SCARCE)
    model.step()
    notes = list(model._industry.contracts)
    before = sum(investor.assets for investor in model._industry.of(Investor))
    model._world.conditions.mortality_level = 0.05  # Far past the top of every note.
    for _ in range(2):
        model._earn_returns(model._world.advance(model._industry.firms))
        model._pay_what_is_due()
    after = sum(investor.assets for investor in model._industry.of(Investor))
    spreads = sum(2 * 0.02 * note.design.principal / 1.02 for note in notes)
    assert notes
    assert not model._industry.contracts
    assert after == pytest.approx(before * 1.02**2 + spreads)


@pytest.mark.parametrize("keys", [{"investors.count": 0}, {"investors.spread": 1.0}])
def test_nothing_is_issued_without_willing_investors(keys):
    def issued(scenario):
        model = LongevityMarket(scenario)
        model.run_model()
        return model.history.years["securitized"].sum()

    assert issued(SCARCE.replace(keys)) == 0 < issued(SCARCE)


AMPLE = Scenario(years=8, swaps="none", funds={"count": 300}, investors={"unlimited": True})


def years_of(scenario, run=0):
    model = LongevityMarket(scenario, run)
    model.run_model()
    return model.history.years


def test_the_yearly_cost_of_capital_adds_up_to_theta():
    scenario = Scenario(preset="paper", theta=0.45, rate=0.02)
    cost = LongevityMarket(scenario).context.capital_cost.yearly
    # Capital that runs off geometrically has a closed form.
    assert cost / (1.02 + cost - 1.02 * 0.92) == pytest.approx(0.45)
    assert LongevityMarket(Scenario(preset="paper")).context.capital_cost.yearly == 0
    assert 0.055 < LongevityMarket(Scenario()).context.capital_cost.yearly < 0.07


def test_notes_lower_the_floor_by_less_as_their_spread_rises_and_never_raise_it():
    bare = years_of(AMPLE.replace(securitization="none"))["floor_markup"]
    spreads = (0.01, 0.02, 0.035, 0.2)
    gains = [
        bare - years_of(AMPLE.replace({"investors.spread": s}))["floor_markup"] for s in spreads
    ]
    means = [gain.mean() for gain in gains]
    assert means[0] > means[1] > means[2] > means[3] == pytest.approx(0, abs=1e-4)
    assert 0.008 < means[1] < 0.02


def test_with_no_rent_a_note_is_issued_only_below_its_break_even_spread():
    rich = AMPLE.replace(
        years=1, beta=0.0, insurers={"informed": 0, "uninformed": 1, "uninformed_capital": 90.0}
    )
    spread = years_of(rich)["break_even_spread"].item()
    issued = [
        years_of(rich.replace({"investors.spread": f * spread}))["securitized"].item()
        for f in (0.99, 1.01)
    ]
    assert issued[0] > 0 == issued[1]


def test_an_index_note_pays_on_the_population_and_a_tranche_on_its_own_lives():
    def values(kind):
        keys = {
            "securitization": kind,
            "insurers.informed_book": 0.0,
            "insurers.uninformed_book": 0.0,
        }
        keys |= {"funds.median_members": 100, "funds.size_spread": 0.0, "investors.spread": 0.0}
        found = []
        for luck in range(5):
            model = LongevityMarket(AMPLE.replace(keys, years=3))
            model._world.liabilities._deaths = Streams(luck, 0).by_scheme("deaths")
            model.step()
            note = model._industry.contracts[-1]
            model.run_model()
            found.append(note.positions(model._industry.basis)[0].value / note.design.principal)
        return np.std(found)

    assert values("index") < values("tranche") / 20


def test_the_regulator_credits_a_share_of_an_index_notes_gain():
    def relief(credit):
        keys = {"securitization": "index", "notes.index_credit": credit, "investors.spread": 0.0}
        model = LongevityMarket(AMPLE.replace(keys, years=1))
        model.step()
        note = model._industry.contracts[-1]
        return note.positions(model._industry.basis)[0].longevity / note.design.principal

    assert relief(0.65) == pytest.approx(0.65 * relief(1.0))
    assert relief(1.0) < 0


def test_the_principal_in_escrow_earns_the_safe_rate_and_not_the_insurers_spread():
    keys = {"insurers.spread": 0.03, "economy.inflation_volatility": 0.0, "funds.liabilities": 900}
    model = LongevityMarket(Scenario(years=3, swaps="none", funds={"count": 100}).replace(keys))
    model.step()
    industry, note = model._industry, model._industry.contracts[-1]
    principal, before = note.design.principal, industry.ledger.balance(Outside.ASSET_RETURNS)
    note.settle(industry.basis, industry.ledger)
    earned = before - industry.ledger.balance(Outside.ASSET_RETURNS)
    assert earned == pytest.approx(principal * model._world.economy.real_yield)
    assert industry.ledger.balance(note.escrow) == pytest.approx(note.design.principal)
