"""Notes, at work inside the model."""

import numpy as np
import pytest

from abm import LongevityMarket, Scenario
from agents import Investor
from agents.accounts.basis import Basis, Indexation
from agents.accounts.book import Book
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
    table = SchemeTable(*np.array([[1, 0.05, 0, 0.07, 0, 1, 0.03, 0.03, 0, 0, 0, 0, 1]]).T)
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
