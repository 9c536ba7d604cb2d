"""The annuities that insurers hold at the start, and the swaps that cover them."""

import numpy as np

from abm.scenario import Scenario
from abm.scenario.opening import opening_books, opening_swaps
from abm.setup.market_agents import MarketAgents
from abm.setup.marketplace import Marketplace
from abm.world.liabilities import Liabilities
from agents.book import Cover
from agents.firm import Firm
from agents.ledger import Outside
from markets.new_business import Reinsurance
from markets.swap_contracts import FixedLeg


def open_books(
    scenario: Scenario, liabilities: Liabilities, people: MarketAgents, markets: Marketplace
) -> None:
    """Give firms their books and swaps, and the assets that leave each with its net worth."""
    books = opening_books(scenario)
    if not books:
        return
    table, pool = liabilities.table, np.array([liabilities.count])
    whole = table.value.item(-1)
    insurers = {firm.name: firm for firm in people.insurers}
    reinsurers = {firm.name: firm for firm in people.reinsurers}
    for name, book in books.items():
        insurers[name].book.add(table, pool, np.array([book / whole]), 1.0)

    payments = liabilities.expected_payments(pool, np.array([1 / whole]))
    ceded = cost = 0.0
    for (hedger, seller), size in opening_swaps(scenario).items():
        insurer, reinsurer = insurers[hedger], reinsurers[seller]
        # Both sides know these lives, so the reinsurer asks the first-best loading.
        loading = insurer.risk_aversion / 2 * (table.trend_life.item(-1) / whole) ** 2
        markets.contracts.static(insurer, reinsurer).add(
            Cover(insurer.book, np.array([size / books[hedger]])),
            reinsurer.assumed.add(table, pool, np.array([size / whole]), 1.0),
            FixedLeg.agree(size * payments, size, 1 + loading, 1.0),
        )
        ceded, cost = ceded + size, cost + loading * size
    markets.swaps.expected = Reinsurance(ceded / whole, cost / whole)
    for firm in [*people.insurers, *people.reinsurers]:
        _fund(firm)


def _fund(firm: Firm) -> None:
    firm.ledger.pay(Outside.SHAREHOLDERS, firm.account, firm.requirement)
    for book in firm.books:
        book.first_new = len(book)
