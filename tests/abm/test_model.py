import gc
import weakref
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from abm import InputError, LongevityMarket, Scenario
from agents import InformedInsurer, PensionFund, UninformedInsurer


def played(scenario, run=0, **options):
    model = LongevityMarket(scenario, run, **options)
    model.run_model()
    return model


def test_uk_has_4840_funds_and_11_insurers():
    kinds = Counter(type(agent) for agent in LongevityMarket().agents)
    assert kinds[PensionFund] == 4840
    assert kinds[InformedInsurer] + kinds[UninformedInsurer] == 11


def test_the_seed_and_the_run_fix_the_tables(small):
    first, again = played(small).history, played(small).history
    for name in ("years", "firms", "deals"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(again, name), check_exact=True)
    assert not first.years.equals(played(small.replace(seed=1)).history.years)
    assert not first.years["volume"].equals(played(small, run=1).history.years["volume"])


def test_at_the_base_price_the_uninformed_break_even_and_the_informed_earn_a_rent():
    scenario = Scenario(years=4, funds={"count": 20_000, "size_spread": 0, "ready": 0.1})
    histories = [played(scenario, run).history for run in range(3)]
    deals = pd.concat(h.deals.merge(h.years[["year", "markup", "base_price"]]) for h in histories)
    rent = (deals["base_price"] - deals["markup"] * deals["valuation"]).groupby(deals["informed"])
    assert abs(rent.mean()[False]) < 3 * rent.sem()[False] < 0.001
    assert rent.mean()[True] > 0.02


def test_nothing_that_the_uninformed_see_depends_on_a_hidden_value(small):
    class Watcher(UninformedInsurer):
        def bids(self, offer, terms):
            seen.append((self.name, offer[1:], terms, offer.fund.risk_premium))
            return True

    views = []
    for flip in (False, True):
        seen = []
        model = LongevityMarket(small.replace(beta=0.0), agent_classes=[Watcher])
        if flip:
            model._world.liabilities.hidden[:] = 2 - model._world.liabilities.hidden
        model.step()
        deals = model.history.deals
        views.append((seen, deals["reserved"].tolist(), deals["valuation"].tolist()))
    assert views[0][0]
    assert views[0][:2] == views[1][:2]
    assert views[0][2] != views[1][2]


def test_the_uninformed_learn_from_experience():
    funds = {"count": 4000, "median_members": 20_000, "size_spread": 0, "ready": 1.0}
    funds["always_sell"] = True
    model = LongevityMarket(Scenario(format=1, years=20, funds=funds, insurers={"fringe": True}))
    book, hidden = model._industry.of(UninformedInsurer)[0].book, model._world.liabilities.hidden
    model.step()
    count, errors = len(book), []
    while model.running:
        errors.append(np.mean((book.beliefs - hidden[book.schemes])[:count] ** 2))
        assert errors[-1] == pytest.approx(book.belief_variances[:count].mean(), rel=0.2)
        model.step()
    assert errors[-1] < errors[0] / 10


def test_scarce_capital_raises_the_price_and_lowers_volume():
    def first_year(capital):
        insurers = {"informed_capital": capital, "uninformed_capital": capital}
        return played(Scenario(format=1, years=1, insurers=insurers)).history.years.iloc[0]

    poor, rich = first_year(0.2), first_year(50.0)
    assert poor["price"] > rich["price"] + 0.02
    assert poor["volume"] < rich["volume"]
    assert rich["markup"] == pytest.approx(1.03)
    assert rich["capacity"] == pytest.approx(100 / (1.1 - 1.03))


def test_a_large_fund_sells_in_parts_until_it_is_gone():
    funds = {"count": 1, "liabilities": 12.0, "ready": 0.5, "always_sell": True}
    model = played(Scenario(years=15, funds=funds))
    deals = model.history.deals
    assert deals["size"].max() <= 5
    assert deals["share"].sum() == pytest.approx(1)
    assert deals["year"].diff().dropna().tolist() == [1, 1]
    assert not any(isinstance(agent, PensionFund) for agent in model.agents)


def test_a_subclass_changes_a_decision(small):
    class Picky(InformedInsurer):
        def bids(self, offer, terms, valuation):
            return valuation < 0.97

    deals = played(small, agent_classes=[Picky]).history.deals
    assert 0.95 < deals.query("informed")["valuation"].max() < 0.97
    with pytest.raises(InputError, match="must be a subclass"):
        LongevityMarket(small, agent_classes=[dict])


def test_a_finished_model_stops(small):
    with pytest.raises(RuntimeError, match="ended after 6 years"):
        played(small).step()


def test_a_model_can_be_freed_at_any_point(small):
    model = LongevityMarket(small)
    model.step()
    assert len({agent.unique_id for agent in model.agents}) == len(model.agents)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_a_firm_stops_raising_capital_that_it_cannot_use():
    """With no uninformed insurer the markup stays at η, and the scarcity rent with it."""
    model = LongevityMarket(Scenario(format=1, insurers={"uninformed": 0}, funds={"count": 300}))
    model.run_model()
    years = model.history.years
    assert years["markup"].to_numpy() == pytest.approx(years["eta_new_business"])
    offered = years["volume"] + years["unmet_demand"] + years["priced_out"]
    usable = offered * (years["eta_new_business"] - years["floor_markup"])
    firms = model.history.firms.query("kind == 'informed'")
    before = firms["net_worth"] - firms["capital_raised"] - firms["dividends"]
    ample = before > usable[firms["year"]].to_numpy()
    assert ample.any()
    assert not firms["capital_raised"][ample].any()
    assert firms["capital_raised"][~ample].any()
