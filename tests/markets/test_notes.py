"""Notes, at work inside the model."""

import numpy as np
import pytest

from abm import LongevityMarket, Scenario
from agents.book import Book, Cover
from agents.valuations import SchemeTable
from markets.note import Design
from markets.requirement import Flat

FLAT = Flat(1.1, 0.6)
SCARCE = Scenario(
    format=1,
    years=8,
    swaps="none",
    funds={"count": 400},
    insurers={"informed_capital": 0.5, "uninformed_capital": 0.5},
    notes={"term": 3},
)


def unit_book(sd):
    book = Book()
    table = SchemeTable(*np.array([[1, 0.05, 0, 0.07, 0, 1, sd, sd, 0, 0, 0, 0]]).T)
    book.add(table, np.array([0]), np.ones(1), 1.0)
    return Cover(book, np.ones(1))


@pytest.mark.parametrize("tranche", [True, False])
def test_a_note_is_worth_its_simulated_payoff(tranche):
    costs = np.random.default_rng(0).normal(1, 0.03, 400_000)
    payoffs = np.minimum(costs, 1.07) - 1.01
    position = Design(unit_book(0.03), tranche, 1.01, 1.07, False).position(FLAT, np.inf)
    expected = np.maximum(payoffs, 0).mean() if tranche else payoffs.mean()
    assert position.value == pytest.approx(expected, abs=2e-4)


def test_a_tranche_lowers_the_requirement_to_its_strike():
    position = Design(unit_book(0.03), True, 1.01, 1.07, False).position(FLAT, np.inf)
    capital = FLAT.capital(1, 0.6 + position.longevity, 0.6).at()
    assert 1 - position.value + capital == pytest.approx(1.01)


def test_notes_lock_investors_capital_until_their_term():
    model = LongevityMarket(SCARCE.replace({"investors.capital": 1.0}))
    issued = set()
    while model.running:
        model.step()
        issued |= set(model._markets.securitization.notes)
        for investor in model._market_agents.investors:
            assert investor.assets > -1e-12
    ended = [note for note in issued if not note.years_left]
    assert ended
    for note in ended:
        assert model._ledger.balance(note.escrow) == pytest.approx(0, abs=1e-12)
        assert note not in note.investor._positions


def test_investors_take_the_losses_up_to_their_principal():
    model = LongevityMarket(SCARCE)
    model.step()
    notes = list(model._markets.securitization.notes)
    before = sum(investor.assets for investor in model._market_agents.investors)
    model._world.liabilities._kappa -= 3  # Far past the top of every note.
    for _ in range(2):
        model._settle()
    after = sum(investor.assets for investor in model._market_agents.investors)
    spreads = sum(2 * 0.02 * note.design.principal / 1.02 for note in notes)
    assert notes
    assert not model._markets.securitization.notes
    assert after == pytest.approx(before * 1.02**2 + spreads)


@pytest.mark.parametrize("keys", [{"investors.count": 0}, {"investors.spread": 1.0}])
def test_nothing_is_issued_without_willing_investors(keys):
    def issued(scenario):
        model = LongevityMarket(scenario)
        model.run_model()
        return model.history.years["securitized"].sum()

    assert issued(SCARCE.replace(keys)) == 0 < issued(SCARCE)
