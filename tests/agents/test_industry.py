"""The list of firms and contracts: valuing, admitting, transferring and copying."""

from dataclasses import replace

import pandas as pd
import pytest

from abm import LongevityMarket, Scenario
from agents import Reinsurer, UninformedInsurer
from agents.accounts.balance_sheet import Position
from agents.accounts.contract import Contract
from agents.accounts.ledger import Outside
from agents.insurer import Insurer

BUSY = Scenario(
    years=6, funds={"count": 300}, insurers={"informed_capital": 3.0, "uninformed_capital": 4.0}
)


@pytest.fixture
def model():
    model = LongevityMarket(BUSY)
    for _ in range(3):
        model.step()
    assert {type(each).__name__ for each in model._industry.contracts} == {
        "FundedTreaty",
        "StaticSwap",
        "DynamicSwap",
        "Note",
    }
    return model


class Loan(Contract):
    """The taker owes the hedger 1 at the end of year 4."""

    def positions(self, basis):
        value = (1 + basis.rate) ** (basis.year - 5)
        return Position(value), Position(-value)

    def settle(self, basis, ledger):
        if basis.year == 5:
            self.close_out(basis, ledger)

    def close_out(self, basis, ledger, failed=None, recovery=1.0):
        ledger.pay(
            self.taker.account, self.hedger.account, recovery * self.positions(basis)[0].value
        )
        self.ended = True


def test_a_basis_and_back_leaves_every_sheet_as_it_was(model):
    industry = model._industry
    basis, sheets = industry.basis, [firm.sheet for firm in industry.firms]
    industry.move_to(replace(basis, rate=0.05, rule=replace(basis.rule, scale=2.0)))
    assert [firm.sheet for firm in industry.firms] != sheets
    industry.move_to(basis)
    assert [firm.sheet for firm in industry.firms] == sheets


def test_a_new_kind_of_contract_is_valued_and_settled(model):
    industry = model._industry
    lender, borrower = industry.firms[0], industry.of(Reinsurer)[0]
    before = lender.net_worth, borrower.net_worth
    industry.post(loan := Loan(lender, borrower))
    value = (1 + industry.basis.rate) ** -2
    assert lender.net_worth - before[0] == pytest.approx(value)
    assert borrower.net_worth - before[1] == pytest.approx(-value)
    model.step()
    assert loan in industry.contracts
    model.step()
    assert loan not in industry.contracts


def test_a_firm_admitted_in_a_later_year_trades_and_is_recorded(model):
    UninformedInsurer(model, model._industry, name="Newcomer", capital=50.0)
    model.run_model()
    rows = model.history.firms.query("firm == 'Newcomer'")
    assert rows["year"].tolist() == [3, 4, 5]
    assert rows["volume"].sum() > 0


def test_a_transfer_moves_a_whole_sheet_and_no_one_elses(model):
    industry = model._industry
    taker, leaver, *_ = industry.of(Insurer)
    both = [taker.sheet, leaver.sheet]
    others = {firm: firm.net_worth for firm in industry.firms[2:]}
    industry.transfer(leaver, taker)
    assert taker.assets == pytest.approx(sum(sheet.assets for sheet in both))
    assert taker.best_estimate == pytest.approx(sum(sheet.best_estimate for sheet in both))
    assert {firm: firm.net_worth for firm in industry.firms[1:]} == pytest.approx(others)
    model.run_model()
    year = pd.Series(model.history.last_year)
    assert year.filter(like="risk_").sum() == pytest.approx(year["liabilities"])


def test_what_is_done_to_a_fork_leaves_the_model_as_it_was(model):
    fork = model.fork()
    twin = fork._industry
    assert [firm.sheet for firm in twin.firms] == [firm.sheet for firm in model._industry.firms]
    assert twin.firms[0].model is fork
    for firm in twin.of(Reinsurer):
        firm.receive(Outside.ASSET_RETURNS, -100.0)
    assert len(twin.resolve_defaults()) >= 3
    model.run_model()
    untouched = LongevityMarket(BUSY)
    untouched.run_model()
    pd.testing.assert_frame_equal(model.history.firms, untouched.history.firms, check_exact=True)


def test_a_defaulted_firm_shows_the_sheet_on_which_it_failed():
    model = LongevityMarket(BUSY.replace(shocks={"asset_crash": 0.2, "asset_crash_year": 1}))
    model.run_model()
    rows = model.history.firms.query("status == 'defaulted'").set_index("firm")
    failed = [agent for agent in model.agents if agent.name in rows.index]
    assert len(failed) > 10
    for name in ("assets", "best_estimate", "requirement", "net_worth", "cover"):
        found = [getattr(firm, name) for firm in failed]
        assert found == pytest.approx(rows.loc[[firm.name for firm in failed], name].tolist())
