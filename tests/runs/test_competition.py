"""What a run's report says of tenders, of each insurer, and of added funds."""

import pandas as pd
import pytest

from abm import Scenario
from runs import run
from runs.analysis.competition import by_size, insurers_by_run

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
    largest = results.deals.query("size >= @sold.index[-1]")
    assert sold["price"].iloc[-1] == pytest.approx(
        largest.eval("size * price").sum() / largest["size"].sum()
    )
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


def sections_of(results):
    return {section.title: section for section in results._declared().sections()}


def test_the_report_follows_what_was_added(results):
    sections = sections_of(results)
    (fund,), (insurers,) = sections["Acme"].tables, sections["Each insurer"].tables
    assert [row[0] for row in fund.rows] == ["2025", "2026", "2027", "2028"]
    assert f"{results.added_funds.query('year == 0')['quote'].mean():.3f}" in fund.rows[0]
    assert "Late" in insurers.columns[0].cells
    assert sections["Volume and prices"].tables[-1].header[0] == "Size"


def test_a_market_with_one_price_has_no_table_of_sizes():
    section = sections_of(run(Scenario(format=3, years=2, funds={"count": 100})))[
        "Volume and prices"
    ]
    assert [table.header[0] for table in section.tables] == ["Figure"]
