"""The annuities that insurers hold at the start, and the reinsurance that covers them."""

import numpy as np

from abm.scenario import Scenario
from abm.scenario.opening import opening_books, opening_swaps
from abm.setup.founder import Founder
from abm.world.liabilities import Liabilities
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.firm import Firm
from agents.offshore import OffshoreReinsurer
from agents.reinsurer import Reinsurer
from markets.auction.new_business import Reinsurance
from markets.funded.market import FundedMarket
from markets.swaps.contracts import StaticSwap, fixed_leg

_CRUMB = 1e-9


def open_books(
    scenario: Scenario,
    liabilities: Liabilities,
    industry: Industry,
    funded: FundedMarket,
    founder: Founder,
) -> Reinsurance:
    """Give firms their books and swaps, and the assets that leave each with its net worth.

    Returns the terms of those swaps.
    """
    books = opening_books(scenario)
    if not books:
        return Reinsurance()
    table, pool = liabilities.table, np.array([liabilities.count])
    whole = table.value.item(-1)
    firms = {firm.name: firm for firm in industry.of(Firm)}
    reinsurers = {firm.name: firm for firm in industry.of(Reinsurer)}
    for name, book in books.items():
        industry.insure(firms[name], pool, np.array([book / whole]), 1.0, 0.0)

    payments = liabilities.expected_payments(pool, np.array([1 / whole]))
    swapped = cost = 0.0
    for (hedger, seller), size in opening_swaps(scenario).items():
        insurer, reinsurer = firms[hedger], reinsurers[seller]
        # Both sides know these lives, so the reinsurer asks the first-best loading.
        loading = insurer.risk_aversion / 2 * (table.trend_life.item(-1) / whole) ** 2
        ceded = insurer.book.lots(np.array([0]), np.array([size / books[hedger]]))
        assumed = reinsurer.assumed.add(table, pool, np.array([size / whole]), 1.0, 0.0)
        leg = fixed_leg(size * payments, 1 + loading, 1.0)
        StaticSwap(insurer, reinsurer, ceded, assumed, leg).sign(industry)
        swapped, cost = swapped + size, cost + loading * size
    for insurer in (firms[name] for name in books if scenario.risk_transfer):
        share = min(scenario.funded.opening_share, insurer.book.unhedged.item(0))
        if share > _CRUMB:
            founder.ensure_offshore()
            funded.cede(
                insurer, insurer.book.lots(np.array([0]), np.array([share])), scenario.funded.charge
            )
    for taker in industry.of(OffshoreReinsurer):
        taker.draw_down()
    for firm in firms.values():
        firm.receive(Outside.SHAREHOLDERS, firm.requirement)
        for each in firm.books:
            each.first_new = len(each)
    return Reinsurance(swapped / whole, cost / whole)
