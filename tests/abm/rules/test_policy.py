"""Schedules, rules and shocks."""

import numpy as np
import pandas as pd
import pytest

from abm import Countercyclical, InputError, LongevityMarket, MarketState, Scenario

BASE = Scenario(eta=1.1, years=9, funds={"count": 400})


def played(scenario, **options):
    model = LongevityMarket(scenario, **options)
    model.run_model()
    return model.history


def test_every_policy_meets_the_same_world():
    worlds = []
    for keys in ({}, {"eta": 1.25, "beta": 0.1, "risk_transfer": False, "insurers.uninformed": 2}):
        model = LongevityMarket(BASE.replace(keys | {"insurers.exit_chance": 0.0}))
        advance, seen = model._world.advance, []

        def watch(*arguments, advance=advance, seen=seen, world=model._world):
            outturn = advance(*arguments)
            seen += [
                world.liabilities.table.paid,
                outturn.fund_returns,
                np.ravel([*outturn.firm_returns.values()][:6]),
            ]
            return outturn

        model._world.advance = watch
        model.run_model()
        worlds.append((np.concatenate(seen), model._world.liabilities.hidden, model.history))
    np.testing.assert_allclose(worlds[0][0], worlds[1][0], rtol=1e-13)
    assert (worlds[0][1] == worlds[1][1]).all()
    assert len(worlds[0][2].deals) != len(worlds[1][2].deals)


@pytest.mark.parametrize(
    ("schedule", "etas"),
    [
        ([[5, 1.06]], [1.1] * 5 + [1.06] * 4),
        ([[2, 1.1], [6, 1.06]], [1.1, 1.1, 1.1, 1.09, 1.08, 1.07, 1.06, 1.06, 1.06]),
    ],
)
def test_a_schedule_sets_eta(schedule, etas):
    assert played(BASE.replace(eta_schedule=schedule)).years["eta"].tolist() == pytest.approx(etas)


def test_a_reform_moves_net_worth_at_once_and_nothing_before_it():
    plain = Scenario(format=1, years=9, risk_transfer=False, funds={"count": 400})
    before, after = played(plain), played(plain.replace(eta_schedule=[[5, 1.3]]))
    pd.testing.assert_frame_equal(before.years[:5], after.years[:5])
    firms = after.firms.query("kind in ('informed', 'uninformed')").set_index(["year", "firm"])
    expected = -0.2 * firms.loc[4, "best_estimate"]
    assert firms.loc[5, "policy"].to_numpy() == pytest.approx(expected.to_numpy())
    short = firms.loc[5].eval("opening_net_worth + policy < 0")
    assert short.any()
    assert (firms.loc[5][short]["volume"] == 0).all()


def test_a_rule_sets_eta_from_the_market():
    def rule(state):
        return 1.05 if state.last_year.get("deals", 0) > 15 else 1.15

    years = played(BASE, eta_rule=rule).years
    assert years["eta"].tolist() == np.where(years["deals"].shift() > 15, 1.05, 1.15).tolist()
    assert years["eta"].nunique() == 2


@pytest.mark.parametrize("bad", [0.9, np.nan, None])
def test_a_rules_bad_answer_is_named(bad):
    with pytest.raises(InputError, match="eta_rule gave for year 0"):
        played(BASE, eta_rule=lambda state: bad)


def test_the_countercyclical_rule_eases_after_a_crash():
    rule = Countercyclical()
    etas = [rule(MarketState(1, 1.1, 1.1, ratio, {})) for ratio in (0.2, 1.3, np.nan, 9)]
    assert etas == pytest.approx([1.075, 1.09, 1.1, 1.125])
    calm, crash = (
        played(Scenario(years=7, shocks={"asset_crash": size}), eta_rule=rule).years["eta"]
        for size in (0.0, 0.05)
    )
    assert crash[6] < calm[6]


def test_a_fall_in_mortality_raises_liabilities_for_good_and_a_pandemic_passes():
    plain, fall, pandemic = (
        played(BASE.replace(shocks=shocks)).years["liabilities"]
        for shocks in ({}, {"mortality_fall": 0.2}, {"pandemic": 1.0})
    )
    assert (fall[:5] == plain[:5]).all()
    assert 1.05 < fall[5] / plain[5] < 1.1
    assert (fall / plain)[5:].is_monotonic_increasing
    assert (pandemic / plain)[5:].between(0.97, 0.995).all()


def test_a_crash_takes_its_share_of_assets():
    plain, crash = (played(BASE.replace({"shocks.asset_crash": s})).years for s in (0.0, 0.3))
    lost = plain["from_asset_returns"][5] - crash["from_asset_returns"][5]
    assert lost == pytest.approx(0.3 * plain["cash"][4], rel=0.06)
    assert crash["defaults"][5] > 0 == plain["defaults"][5]


def test_investors_who_withdraw_take_nothing_new():
    years = played(BASE.replace({"shocks.withdrawal": 1.0})).years
    taken = years["retroceded"] + years["securitized"]
    assert (taken[:5] > 0).all()
    assert (taken[5:] == 0).all()


def test_disclosure_moves_the_informeds_advantage_and_no_true_value():
    base = BASE.replace(securitization="none")  # A note's value moves with what is still unknown.
    histories = [played(base.replace({"shocks.disclosure": share})) for share in (0.8, 0.0, -1.0)]
    premiums = [(h.years["base_price"] / h.years["markup"] - 1)[5:].mean() for h in histories]
    assert premiums[0] < premiums[1] / 3
    assert premiums[2] > premiums[1] * 1.5
    paid = [h.years["from_members"] - h.years["members_loss"].cumsum() for h in histories]
    assert paid[0].to_numpy() == pytest.approx(paid[1].to_numpy())
    assert histories[0].firms["policy"].to_numpy() == pytest.approx(0, abs=1e-9)


def test_a_shock_fired_by_hand_replays_from_the_scenario():
    model = LongevityMarket(BASE)
    model.step(), model.step()
    model.shock("pandemic", 0.5)
    model.step()
    with pytest.raises(InputError, match="only once"):
        model.shock("pandemic", 0.5)
    model.run_model()
    pd.testing.assert_frame_equal(model.history.years, played(model.assumptions).years)
    assert not model.history.years.equals(played(BASE).years)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"eta_schedule": [[5, 1.1], [3, 1.2]]}, "in order of year"),
        ({"eta_schedule": [5, 1.1]}, "give pairs"),
        ({"eta_schedule": [[5, 0.9]]}, "each η must be at least"),
        ({"years": 3, "shocks.pandemic": 0.1}, "after the run's last year"),
        ({"preset": "paper", "shocks.pandemic": 0.1}, "needs actuarial"),
    ],
)
def test_policies_that_cannot_apply_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


def test_a_shock_fired_by_hand_does_not_cancel_one_that_is_to_come(small):
    model = LongevityMarket(small.replace(shocks={"asset_crash": 0.1, "asset_crash_year": 2}))
    with pytest.raises(InputError, match="set for year 2"):
        model.shock("asset_crash", 0.01)


def test_a_rule_sees_the_true_solvency_ratio_after_yields_have_moved():
    seen = []

    def as_scheduled(state):
        seen.append(state.solvency_ratio)
        return state.scheduled_eta

    keys = {"eta": "auto", "years": 3, "shocks": {"yield_change": 0.03, "yield_change_year": 0}}
    firms = played(BASE.replace(keys), eta_rule=as_scheduled).firms
    totals = firms.query("kind in ('informed', 'uninformed')").groupby("year").sum()
    ratios = totals.eval("(assets - best_estimate) / (requirement - best_estimate)")
    assert seen[1:] == pytest.approx(ratios[:2].tolist())
