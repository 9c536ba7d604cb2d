"""What a run's report says of tenders, of each insurer, and of added funds."""

import pandas as pd
import pytest

from abm import Scenario
from runs import run
from runs.analysis.competition import by_size, insurers_by_run
from runs.report.competition import competition_findings, competition_sections

ADDED = Scenario(
    years=4,
    runs=2,
    funds={"count": 300, "liabilities": 60.0, "add": [{"name": "Acme", "liabilities": 0.05}]},
    insurers={"add": [{"name": "Late", "capital": 1.0, "enters": 2}]},
)


@pytest.fixture(scope="module")
def results():
    return run(ADDED, workers=1)


def test_the_bands_of_size_hold_every_offer_and_small_deals_pay_more(results):
    sizes = by_size(results.years, results.deals, results.offers)
    assert sizes["offers"].sum() == results.offers["offers"].sum()
    assert sizes["deals"].sum() == len(results.deals)
    sold = sizes[sizes["deals"] > 0]
    assert (sold["price"] * sold["deals"]).sum() == pytest.approx(results.deals["price"].sum())
    assert sold["margin"].iloc[0] > sold["margin"].iloc[-1]
    assert sold["quotes"].iloc[0] < sold["quotes"].iloc[-1]


def test_the_table_of_insurers_agrees_with_the_outcomes(results):
    late = insurers_by_run(results.firms).query("firm == 'Late'")
    assert late["share"].tolist() == pytest.approx(results.runs["share_of_Late"].tolist())
    assert late["return"].tolist() == pytest.approx(results.runs["return_of_Late"].tolist())


def test_an_entrant_that_some_runs_lack_is_left_out(results):
    firms = results.firms
    entrant = firms.query("firm == 'Late' and run == 0").assign(firm="Entrant")
    assert "Entrant" not in set(insurers_by_run(pd.concat([firms, entrant]))["firm"])


def test_the_report_follows_what_was_added(results):
    firm, fund = competition_findings(results)
    assert firm.startswith("Late wins")
    assert f"{results.added_funds.query('year == 0')['quote'].mean():.3f}" in fund
    tables = {section.title: section.table for section in competition_sections(results)}
    assert list(tables) == ["Acme", "Who pays what", "How each insurer fared"]
    assert [row[0] for row in tables["Acme"].rows] == ["2025", "2026", "2027", "2028"]


def test_a_market_with_one_price_has_no_section_on_sizes():
    results = run(Scenario(format=3, years=2, funds={"count": 100}))
    assert [each.title for each in competition_sections(results)] == ["How each insurer fared"]
