"""The swap markets, at work inside the model."""

import numpy as np
import pandas as pd
import pytest

from abm import LongevityMarket, Scenario
from abm.world.liabilities.annuities import Lives
from abm.world.streams import Streams
from agents import InformedInsurer, Investor, PensionFund, Reinsurer, UninformedInsurer
from agents.accounts.holder import Status
from agents.accounts.ledger import Outside
from agents.insurer import Insurer
from markets.supervision import supervise
from markets.swaps.contracts import DynamicSwap, StaticSwap
from markets.swaps.market import SwapMarket

QUIET = Scenario(
    format=1,
    years=12,
    securitization="none",
    payout=0.0,
    funds={"count": 400},
    insurers={"asset_volatility": 0.0, "raise_share": 0.0},
    reinsurers={"capital": 100.0},
)

TODAY = QUIET.model_dump(include={"years", "securitization", "payout"}) | {
    "funds": {"count": 400},
    "insurers": {"asset_volatility": 0.0, "raise_share": 0.0, "crisis_chance": 0.0},
    "reinsurers": {"capital": 100.0},
}
UNFUNDED = {"funded.max_share": 0.0, "funded.opening_share": 0.0}
FREE_CAPITAL = {"theta": 0.0}  # Where capital has a cost, the best hedge may be partial.
NO_BOOKS = {"insurers.informed_book": 0.0, "insurers.uninformed_book": 0.0}


@pytest.fixture(params=["flat", "risk_based"])
def quiet(request):
    """Format 1's rules, and the default ones: opening books, a spread and yields that move."""
    return QUIET if request.param == "flat" else Scenario(**TODAY)


def played(scenario, run=0, years=None, **options):
    model = LongevityMarket(scenario, run, **options)
    for _ in range(years or scenario.years):
        model.step()
    return model


def test_types_sort_themselves_under_the_menu(quiet):
    # With capital to spare, so that no insurer must decline a swap to stay solvent.
    rich = quiet.replace(
        FREE_CAPITAL, insurers={"informed_capital": 50.0, "uninformed_capital": 50.0}
    )
    swaps = pd.concat(played(rich, run).history.swaps for run in range(4))
    high, low = swaps[swaps["high"]], swaps[~swaps["high"]]
    assert (high["chosen"] == 1).all()
    assert (low["chosen"] < 1).all()
    assert low["chosen"].between(0.1, 0.95).mean() > 0.5
    assert len(high) / len(swaps) == pytest.approx(0.5, abs=0.08)


def test_the_choice_is_the_hedgers_own(quiet):
    class Declines(UninformedInsurer):
        def choose_swap(self, menu, outlook):
            return None

    class Mimics(InformedInsurer):
        def choose_swap(self, menu, outlook):
            return max(menu)

    swaps = played(quiet.replace(FREE_CAPITAL), agent_classes=[Declines, Mimics]).history.swaps
    assert (swaps.query("kind == 'uninformed'")["ceded"] == 0).all()
    assert set(swaps.query("kind == 'informed' and not high")["chosen"]) == {1}


def test_a_full_hedge_removes_the_longevity_variance(quiet):
    def final_own_funds(swaps, trend_run):
        keys = {"funds.hedge_from": 1e9, "insurers.informed": 1, "insurers.uninformed": 1}
        keys |= {"insurers.restore_pace": 0.0, "economy.yield_volatility": 0.0}
        keys |= {"economy.inflation_volatility": 0.0, "economy.spread_volatility": 0.0}
        model = LongevityMarket(quiet.replace(keys | NO_BOOKS | FREE_CAPITAL, swaps=swaps))
        model.step()
        liabilities = model._world.liabilities
        liabilities._surprises = np.random.default_rng(trend_run)
        liabilities._deaths = Streams(trend_run, 0).by_scheme("deaths")
        model._funds.ready = lambda: np.zeros(400, dtype=bool)
        model._funds.sheets.selling[:] = False  # No later parts either.
        model.run_model()
        return [firm.assets - firm.best_estimate for firm in model._industry.of(Insurer)]

    hedged, bare = (
        np.std([final_own_funds(swaps, run) for run in range(5)], axis=0)
        for swaps in ("first_best", "none")
    )
    assert (bare > 0.02).all()
    assert (hedged < 1e-10).all()


def test_swap_legs_sum_to_zero_and_follow_the_survivors(quiet):
    model = played(quiet.replace(UNFUNDED), years=5)
    industry, ledger = model._industry, model._industry.ledger
    assert {type(swap) for swap in industry.contracts} == {StaticSwap, DynamicSwap}
    outside = ledger.balances[: len(Outside)].copy()
    swap = next(s for s in industry.contracts if isinstance(s.hedger, InformedInsurer))
    book, places = swap.ceded.book, swap.ceded.places
    pensions = model._world.liabilities.table.paid[book.schemes[places]] * book.shares[places]
    before = swap.hedger.assets, swap.taker.assets
    swap.settle(industry.basis, ledger)
    received = swap.hedger.assets - before[0]
    assert received == pytest.approx(
        swap.ceded.weights @ pensions - swap.leg[0, 4] * industry.basis.indexation.level
    )
    assert swap.taker.assets - before[1] == pytest.approx(-received)
    for each in industry.contracts:
        each.settle(industry.basis, ledger)
    assert (ledger.balances[: len(Outside)] == outside).all()
    assert ledger.balances.sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("preset", ["uk", "paper"])
def test_a_fixed_leg_is_paid_off_by_its_schedule(preset):
    keys = {"years": 100, "swaps": "first_best", "funds.count": 30, "rate": 0.03}
    keys |= {"stylised.run_off": 0.3, "securitization": "none"}
    liabilities = LongevityMarket(Scenario(preset=preset, **keys))._world.liabilities
    payments = liabilities.expected_payments(np.arange(30), np.full(30, 0.5))
    yearly = liabilities.indexation.expected / (1 + liabilities.rate)
    value = payments @ yearly ** np.arange(1, len(payments) + 1)
    assert value == pytest.approx(liabilities.table.value[:30].sum() / 2)


def test_reinsurers_write_no_more_than_their_capital_allows(quiet):
    model = LongevityMarket(quiet.replace(NO_BOOKS | {"reinsurers.capital": 0.3}))
    markets, swaps = model._markets, model._markets.by_name["swaps"]
    model._funds.plan(0)
    swaps.clear(
        markets.by_name["auction"].hold(model._funds.gather_offers(), markets.new_business())
    )
    hedges = swaps.hedges
    assert 0 < sum(h.ceded for h in hedges) < sum(h.size * h.chosen for h in hedges) / 2
    left = [firm.spendable for firm in model._industry.of(Reinsurer)]
    assert left == pytest.approx([0, 0, 0], abs=1e-9)


def test_freed_capital_shows_up_as_capacity(quiet):
    hedged, bare = (
        played(quiet.replace(NO_BOOKS, swaps=s), years=2).history.years for s in ("menu", "none")
    )
    assert hedged["capacity"][0] == bare["capacity"][0]
    assert hedged["eta_new_business"][1] < bare["eta_new_business"][1] - 0.01
    assert hedged["capacity"][1] > 1.2 * bare["capacity"][1]


class Reluctant(PensionFund):
    """Is priced out in year 0, and sells at any price after it."""

    def offer(self):
        return super().offer()._replace(limit=np.inf if self.model.year else 0.0)


def one_hedged_fund(quiet):
    funds = {"count": 1, "liabilities": 9.0, "ready": 1.0, "median_members": 50_000}
    scenario = quiet.replace(
        NO_BOOKS | FREE_CAPITAL, swaps="first_best", funds=funds, investors={"count": 0}
    )
    return played(scenario, years=1, agent_classes=[Reluctant])


def test_a_funds_swap_follows_its_lives_to_the_buyer(quiet):
    model = one_hedged_fund(quiet)
    (swap,) = model._industry.contracts
    fixed_leg = swap.leg[0].copy()
    for parts_left in (1, 0):
        model.step()
        year = model.history.years.iloc[-1]
        assert year["risk_reinsurers"] == pytest.approx(year["liabilities"])
        assert year["swap_volume"] == 0
        assert sum(s.leg[0] for s in model._industry.contracts) == pytest.approx(fixed_leg)
        assert (
            sum(isinstance(s.hedger, PensionFund) for s in model._industry.contracts) == parts_left
        )
    assert (model.history.firms.query("volume > 0")["risk_transfer"] >= -1e-12).all()


def ruin(model, firm, shortfall):
    model._industry.ledger.pay(
        firm.account, Outside.ASSET_RETURNS, firm.assets - firm.best_estimate + shortfall
    )
    return supervise(model._industry, 0, 0)


def test_a_failed_reinsurers_creditors_share_its_shortfall_and_take_back_the_risk(quiet):
    keys = {"reinsurers.count": 1, "investors.count": 0, "insurers.exposure_spread": 0.0}
    model = played(quiet.replace(UNFUNDED | keys), years=4)
    model.shock("mortality_fall", 0.45)  # Lives lengthen, so the reinsurer owes everyone.
    model.step()
    (reinsurer,) = model._industry.of(Reinsurer)
    basis = model._industry.basis
    claims = {s.hedger: -s.positions(basis)[1].value for s in model._industry.contracts}
    owed = -reinsurer.sheet.contracts.value
    creditors = [hedger for hedger in claims if isinstance(hedger, Insurer)]
    for hedger in creditors:
        model._industry.ledger.pay(Outside.SHAREHOLDERS, hedger.account, 50.0)
    before = {hedger: hedger.assets for hedger in creditors}
    assert min(claims.values()) > 0
    review = ruin(model, reinsurer, 0.25 * owed)
    assert (review.defaulted, model._industry.contracts) == ([reinsurer], [])
    assert not any(fund.hedged for fund in model._funds.funds)
    for hedger in (hedger for hedger in creditors if hedger.status is not Status.DEFAULTED):
        assert hedger.assets - before[hedger] == pytest.approx(0.75 * claims[hedger])
        assert hedger.book.unhedged == pytest.approx(1)
        unhedged = basis.rule.for_book(hedger.sheet.book).at()
        assert hedger.sheet.required_capital == pytest.approx(unhedged)


def test_a_failed_investors_swaps_end(quiet):
    model = played(quiet, years=4)
    investor = model._industry.of(Investor)[0]
    assert any(swap.taker is investor for swap in model._industry.contracts)
    assert ruin(model, investor, 0.01).defaulted == [investor]
    assert not any(swap.taker is investor for swap in model._industry.contracts)


def test_the_guarantor_keeps_up_a_failed_insurers_swaps(quiet):
    sound, failed = (played(quiet, years=4) for _ in range(2))
    (insurer,) = ruin(failed, failed._industry.of(Insurer)[0], 0.5).defaulted
    assert insurer.sheet.surplus == pytest.approx(-0.5)
    for model in (sound, failed):
        model._earn_returns(model._world.advance(model._industry.firms))
        model._pay_what_is_due()
    assert [r.net_worth for r in failed._industry.of(Reinsurer)] == pytest.approx(
        [r.net_worth for r in sound._industry.of(Reinsurer)]
    )


def test_uk_swaps_trade_at_a_plausible_size_and_loading():
    years = pd.concat(played(Scenario(years=10), run).history.years for run in range(6))
    # Funds swap far less than real ones do, which the manual reports as a miss.
    assert 0 < years["fund_swap_volume"].mean() < 25
    assert 0.02 < np.average(years["swap_loading"].fillna(0), weights=years["swap_volume"]) < 0.06
    assert (years.filter(regex="risk_(funds|insurers|reinsurers|investors)") > 0).all().all()


@pytest.mark.parametrize(
    ("market", "years"), [({"swaps": "menu"}, 15), ({"securitization": "tranche"}, 7)]
)
def test_each_market_alone_raises_volume_at_a_high_requirement(market, years):
    """Over 15 years, the tranches' gain is too small for a few runs to show: see the manual."""
    neither = Scenario(format=1, years=years, eta=1.14, swaps="none", securitization="none")
    with_it, without = (
        np.array([played(each, run).history.years["volume"].sum() for run in range(8)])
        for each in (neither.replace(market), neither)
    )
    gain = with_it - without
    assert gain.mean() > 2 * gain.std(ddof=1) / np.sqrt(8)


def test_rising_ambiguity_drives_investors_from_static_to_dynamic(quiet):
    shares = [
        played(quiet.replace({"investors.ambiguity": a}), years=1).history.years["static_share"][0]
        for a in (0.0, 0.005, 0.012)
    ]
    assert shares[0] == 1 > shares[1] > shares[2] == 0


def test_a_tiny_block_waits_and_joins_the_next_years(tmp_path):
    class OneAYear(PensionFund):
        def offer(self):
            return super().offer() if self.scheme == self.model.year else None

    schemes = tmp_path / "schemes.csv"
    schemes.write_text(
        "name,members,liabilities,assets,mean_age\nTiny,2,0.0002,0.01,85\nLarge,9000,1,2,66\n"
    )
    keys = {"years": 2, "funds.file": schemes, "funds.always_sell": True, "funds.ready": 1.0}
    keys |= {"insurers.firms": [{"name": "Only", "capital": 1.0}], "swaps": "first_best"}
    model = played(Scenario(**keys), agent_classes=[OneAYear])
    (swap,) = model.history.swaps.query("hedger == 'Only'").itertuples()
    assert model.history.deals["year"].tolist() == [0, 1]
    assert (swap.year, swap.ceded) == (1, pytest.approx(swap.size))
    assert swap.loading < 0.06
    assert model._industry.of(Insurer)[0].book.unhedged == pytest.approx([0, 0])


def test_what_rounding_leaves_uncovered_is_not_brought_to_market():
    model = played(QUIET, years=1)
    insurer = next(firm for firm in model._industry.of(Insurer) if len(firm.book) > 1)
    insurer.book.unhedged[:], insurer.book.first_new = 1e-16, 0
    insurer.book.unhedged[0] = 0.5
    assert model._markets.by_name["swaps"]._new_business(insurer).places.tolist() == [0]


def test_rounding_does_not_choose_between_equally_rich_reinsurers():
    def books(extra):
        firms = [{"name": "A", "capital": 50.0}, {"name": "B", "capital": 50.0 + extra}]
        model = played(QUIET.replace(reinsurers={"firms": firms}), years=1)
        return [firm.sheet.contracts.exposure for firm in model._industry.of(Reinsurer)]

    assert books(1e-13) == pytest.approx(books(0.0))
    assert books(1e-4) != pytest.approx(books(0.0))


def fund_after_a_fall(fall, swaps):
    """One large fund in deficit, which hedges in year 0 if it can, and never sells."""

    class Stays(PensionFund):
        def offer(self):
            return super().offer()._replace(limit=0.0)

    funds = {"count": 1, "liabilities": 9.0, "ready": 1.0, "median_members": 500_000}
    funds |= {"funding": 0.7, "closed": 1.0, "repair_target": 0.9}
    shocks = {"mortality_fall": fall, "mortality_fall_year": 0}
    scenario = Scenario(years=2, swaps=swaps, funds=funds, shocks=shocks)
    model = played(
        scenario.replace(FREE_CAPITAL | {"reinsurers.capital": 60.0}), 0, 1, agent_classes=[Stays]
    )
    (fund,) = model._funds.funds
    assert fund.hedged == pytest.approx(float(swaps != "none"))
    shortfall = (1.03 - fund.affordable_price()) * fund.liabilities
    contribution = fund.sponsor_contribution()
    model.step()
    year = model.history.last_year
    assets = year["buyout_funding"] * year["buyout_liabilities"]
    return np.array([contribution, shortfall, year["buyout_liabilities"] / year["price"] - assets])


def test_a_hedged_funds_contributions_means_and_funding_count_its_swap():
    hedged, bare = (
        fund_after_a_fall(0.2, swaps) - fund_after_a_fall(0.0, swaps)
        for swaps in ("first_best", "none")
    )
    assert (bare > 0.06).all()
    assert (abs(hedged) < 0.05 * bare).all()


@pytest.mark.parametrize(
    ("shock", "size", "dearer"), [("yield_change", -0.016, True), ("mortality_fall", 0.27, False)]
)
def test_investors_quote_on_the_years_own_yield_and_mortality(shock, size, dearer):
    keys = {"investors.ambiguity": 0.0, "economy.yield_volatility": 0.0, "funds.count": 400}
    model = LongevityMarket(Scenario(years=3, reinsurers={"capital": 100.0}, **keys))
    model.shock(shock, size)
    model.step()
    world = model._world.liabilities
    ahead = np.arange(35)
    rates = (1 - size * (not dearer)) * world.projection.central_rates(
        65 + ahead, 2026 + ahead, world._trend
    )
    annuity = world._value(Lives(rates[None], np.ones((1, 35))), world.rate, 1.0)
    model.step()
    before, after = model.history.years["static_loading"]
    assert (after / before > 1.3) if dearer else (after / before < 0.85)

    # Landriault et al.'s closed form for the static loading, on the exact cohort.
    buyer, seller = (model._industry.of(kind)[0].risk_aversion for kind in (Reinsurer, Investor))
    variance = (annuity.trend_life.item() / annuity.value.item()) ** 2
    assert after == pytest.approx(variance * buyer * (buyer + seller) / (2 * buyer + seller), 1e-4)


def ceded_shares(model):
    sheets = [firm.sheet for firm in model._industry.of(Insurer) if len(firm.book)]
    return np.array([-sheet.contracts.exposure / sheet.book.public for sheet in sheets])


def test_cover_that_a_failed_reinsurer_gave_is_bought_again(quiet):
    keys = {"investors.count": 0, "reinsurers.capital": 300.0}
    keys |= {"insurers.informed_capital": 50.0, "insurers.uninformed_capital": 50.0}
    model = played(quiet.replace(keys | FREE_CAPITAL), years=3)
    funds = [fund for fund in model._funds.funds if fund.hedged]
    before, hedged = ceded_shares(model), [fund.hedged for fund in funds]
    most_hedged = max(funds, key=lambda fund: fund.hedged)
    industry = model._industry
    failed = industry.contracts_of(most_hedged)[0].taker
    with_others = [
        -sum(
            swap.positions(industry.basis)[0].exposure
            for swap in industry.contracts_of(insurer)
            if swap.taker is not failed
        )
        / insurer.sheet.book.public
        for insurer in industry.of(Insurer)
        if len(insurer.book)
    ]
    ruin(model, failed, 0.01)
    assert ceded_shares(model) == pytest.approx(with_others)
    assert (before - ceded_shares(model)).max() > 0.1  # Far more than the tolerance below.
    assert sum(fund.hedged for fund in funds) < 0.9 * sum(hedged)
    model._funds.ready = lambda: np.zeros(400, dtype=bool)
    model._funds.sheets.selling[:] = False
    model.step()
    assert ceded_shares(model) == pytest.approx(before, abs=0.01)
    assert [fund.hedged for fund in funds] == pytest.approx(hedged)
    model.step()
    assert model.history.last_year["swap_volume"] == 0


def test_cover_that_was_turned_away_is_bought_once_there_is_capital(quiet):
    class Late(Reinsurer):
        def swap_capital(self):
            return self.spendable * self.model.year

    model = played(quiet.replace(swaps="first_best"), years=1, agent_classes=[Late])
    model._funds.ready = lambda: np.zeros(400, dtype=bool)
    model._funds.sheets.selling[:] = False
    model.step()
    first, second = (rows.set_index("hedger") for _, rows in model.history.swaps.groupby("year"))
    assert first["ceded"].sum() == 0
    assert set(second.index[second["ceded"] > 0]) == set(first.index[first["chosen"] > 0])
    wanted = first.query("kind != 'fund'").eval("size * chosen")
    assert second["ceded"][wanted.index].sum() == pytest.approx(wanted.sum(), rel=0.2)


def test_risk_that_a_failed_investor_bore_is_offered_to_the_others(quiet):
    keys = {"investors.ambiguity": 0.0, "investors.capital": 300.0, "swaps": "first_best"}
    model = played(quiet.replace(keys), years=3)
    before = model.history.last_year["risk_investors"]
    lost = model._industry.of(Investor)[0].sheet.contracts.exposure
    ruin(model, model._industry.of(Investor)[0], 0.01)
    model._funds.ready = lambda: np.zeros(400, dtype=bool)
    model._funds.sheets.selling[:] = False
    model.step()
    assert lost > 0.2 * before
    assert model.history.last_year["retroceded"] == pytest.approx(lost, rel=0.1)


def test_a_fund_takes_no_swap_that_it_cannot_pay_for():
    asked = []

    class Watched(SwapMarket):
        def _can_bear(self, visit, hedge, fixed):
            can, fund = super()._can_bear(visit, hedge, fixed), visit.hedger
            if isinstance(fund, PensionFund):
                assets = fund.assets + fund.sheets.swaps(fund.scheme)[0]
                asked.append((can, (fixed - 1) * hedge * visit.block.size / assets))
            return can

    model = played(Scenario(mortality={"volatility": 10.0}), market_classes=[Watched])
    taken = model.history.swaps.query("kind == 'fund' and ceded > 0")
    loadings = [share_of_assets for can, share_of_assets in asked if can]
    assert len(loadings) >= len(taken) > 0
    assert max(loadings) <= 1 < max(share_of_assets for _, share_of_assets in asked)
    assert model.history.years["funding"].min() > 0
