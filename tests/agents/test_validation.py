"""A user's own agents are held to the law."""

import math
import warnings

import pandas as pd
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from agents import BuyIn, InformedInsurer, Investor, Offer, PensionFund, Reinsurer

# Capital is scarce, so that notes are issued too.
BASE = Scenario(years=3, funds={"count": 300}, insurers={"target_cover": 1.9})


def played(role, decision, answer, scenario=BASE):
    model = LongevityMarket(scenario, agent_classes=[type("Own", (role,), {decision: answer})])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", InputWarning)
        model.run_model()
    return model.history, [str(each.message) for each in said]


def offer_with(**changes):
    def offer(fund):
        usual = PensionFund.offer(fund)
        return usual._replace(**{name: change(usual) for name, change in changes.items()})

    return offer


@pytest.mark.parametrize(
    ("role", "decision", "asked", "lawful"),
    [
        (InformedInsurer, "dividend", lambda f: 2 * f.assets, lambda f: max(f.net_worth, 0)),
        (Reinsurer, "dividend", lambda f: -5.0, lambda f: 0),
        (Investor, "capital_call", lambda f, rent: -1.0, lambda f, rent: 0),
        (InformedInsurer, "auction_capital", lambda f: math.inf, lambda f: f.net_worth),
        (Reinsurer, "swap_capital", lambda f: 1e6, lambda f: f.net_worth),
        (Investor, "appetite", lambda f: math.inf, lambda f: min(f.net_worth, f.assets)),
        (Investor, "required_spread", lambda f: -0.5, lambda f: 0),
        (
            Investor,
            "choose_form",
            lambda f, gains: "static",
            lambda f, gains: "static" if "static" in gains else None,
        ),
        (InformedInsurer, "choose_swap", lambda f, menu, _: (3, 0.5), lambda f, menu, _: max(menu)),
        (
            PensionFund,
            "offer",
            lambda f: Offer(f, 2.0, 2 * f.liabilities, 1.2),
            lambda f: Offer(f, f.retained, f.liabilities, 1.2),
        ),
        (PensionFund, "offer", offer_with(size=lambda o: 9 * o.size), offer_with()),
        (
            PensionFund,
            "offer",
            lambda f: BuyIn(f, f.retained, f.liabilities, math.inf),
            lambda f: BuyIn(f, f.retained, f.liabilities, f.assets / f.liabilities),
        ),
    ],
)
def test_an_unlawful_answer_gives_what_the_nearest_lawful_one_does(role, decision, asked, lawful):
    (history, said), (expected, unsaid) = (played(role, decision, a) for a in (asked, lawful))
    pd.testing.assert_frame_equal(history.firms, expected.firms)
    assert (len(said), unsaid) == (1, [])
    assert said[0].startswith(f"Own.{decision} asked for")


def test_no_dividend_leaves_a_firm_short_of_its_requirement():
    history, _ = played(InformedInsurer, "dividend", lambda firm: 2 * firm.assets)
    firms = history.firms.query("kind == 'informed' and dividends < 0")
    assert len(firms) > 3
    assert (firms["net_worth"] - firms["capital_raised"]).to_numpy() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("answer", [math.nan, "1"])
@pytest.mark.parametrize(
    ("role", "decision"),
    [
        (InformedInsurer, "dividend"),
        (InformedInsurer, "capital_call"),
        (InformedInsurer, "auction_capital"),
        (InformedInsurer, "choose_swap"),
        (Reinsurer, "swap_capital"),
        (Investor, "appetite"),
        (Investor, "required_spread"),
        (Investor, "choose_form"),
        (PensionFund, "willing_price"),
        (PensionFund, "affordable_price"),
        (PensionFund, "buy_in"),
        (PensionFund, "offer"),
    ],
)
def test_what_is_not_a_number_is_refused_by_name(role, decision, answer):
    with pytest.raises(InputError, match=f"{decision} of .* must be"):
        played(role, decision, lambda *arguments: answer)


def test_endless_new_equity_is_refused():
    with pytest.raises(InputError, match="capital_call of Reinsurer 1 must be at most"):
        played(Reinsurer, "capital_call", lambda firm, rent: math.inf)
