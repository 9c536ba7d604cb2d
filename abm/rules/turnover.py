"""Entry and exit: new firms enter after a good year, and weak insurers are taken over."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from abm.scenario.base import MAX_FIRMS
from abm.scenario.forking import InForce
from abm.setup.firm_factory import NEWCOMERS_YEARS, FirmFactory
from abm.world.streams import Streams
from agents.accounts.holder import Status
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.firm import Firm
from agents.insurer import Insurer
from agents.reinsurer import Reinsurer
from markets.outcomes import AuctionOutcome, Hedge

_YEARS = NEWCOMERS_YEARS  # The number of years over which an insurer's record is judged.
_WEAK_SHARE = 0.1


class Moves(NamedTuple):
    entered: list[Firm]
    sold: list[Insurer]


class Turnover:
    """Applies the rules for entry and exit at the end of each year."""

    def __init__(
        self, in_force: InForce, streams: Streams, industry: Industry, factory: FirmFactory
    ) -> None:
        self._in_force, self._industry, self._factory = in_force, industry, factory
        self._draws = streams("entry and exit")
        self._has_reinsurers = bool(industry.of(Reinsurer))
        self._recent: deque[dict[Insurer, tuple[float, bool]]] = deque(maxlen=_YEARS)
        """For each recent year, each insurer's volume and whether it ended the year in run-off."""

    def close_year(self, auction: AuctionOutcome, hedges: Sequence[Hedge], theta: float) -> Moves:
        """Sell the weak insurers, and admit the firms that will trade from next year."""
        rules, factory = self._in_force.scenario.insurers, self._factory
        year = self._industry.basis.year
        leaves, insures, informed, reinsures = self._draws.random(4).tolist()
        self._recent.append(
            {f: (auction.volumes.get(f, 0.0), not f.active) for f in self._insurers()}
        )
        for_sale = self._weak() if leaves < rules.exit_chance else []
        sold = [firm for firm in for_sale if self._sell(firm, theta)]

        capital = _YEARS * rules.entry_scale * (auction.required_assets - auction.floor)
        entered = [factory.create(firm) for firm in factory.entrants_in(year)]
        if rules.new_equity and insures < rules.entry_chance and self._business_is_good(auction):
            entered.append(factory.create(factory.new_insurer(year, capital, informed)))
        wanted = self._has_reinsurers and any(hedge.was_turned_away for hedge in hedges)
        has_room = len(self._industry.of(Reinsurer)) < MAX_FIRMS
        if reinsures < rules.entry_chance and wanted and has_room:
            entered.append(factory.create(factory.new_reinsurer(year, capital)))
        for firm in entered:
            firm.no_dividend_until = year + _YEARS
        return Moves(entered, sold)

    def _insurers(self) -> list[Insurer]:
        return [firm for firm in self._industry.of(Insurer) if firm.supervised]

    def _business_is_good(self, auction: AuctionOutcome) -> bool:
        active = sum(firm.active for firm in self._insurers())
        scale = self._in_force.scenario.insurers.entry_scale
        busy = auction.deals.offers.sizes.sum() > active * scale
        return active < MAX_FIRMS and bool(auction.scarcity_rent or auction.unplaced or busy)

    def _weak(self) -> list[Insurer]:
        """Return the insurers that spent all recent years in run-off, or won almost nothing."""
        records = {
            firm: [year[firm] for year in self._recent if firm in year] for firm in self._insurers()
        }
        volumes = {firm: sum(bought for bought, _ in record) for firm, record in records.items()}
        least = _WEAK_SHARE * sum(volumes.values()) / max(len(volumes), 1)
        return [
            firm
            for firm, record in records.items()
            if len(record) == _YEARS and (volumes[firm] < least or all(off for _, off in record))
        ]

    def _sell(self, leaver: Insurer, theta: float) -> bool:
        """Sell an insurer to the rival with the most spendable capital, and return whether it sold.

        The sale goes ahead only if the buyer stays above its target cover.

        Equation (57) of docs/model.md.
        """
        industry, sheet = self._industry, leaver.sheet
        rivals = [firm for firm in self._insurers() if firm is not leaver and firm.active]
        if not rivals:
            return False
        taker = max(rivals, key=lambda firm: firm.spendable)
        cost = theta * leaver.policy.target * sheet.solvency
        price = max(sheet.own_funds - cost, 0)
        if (
            taker.sheet.joined(sheet, industry.basis.rule, taker).spendable(taker.policy.target)
            < price
        ):
            return False
        leaver.receive(Outside.SHAREHOLDERS, -price)
        industry.attribute("dividends")
        industry.transfer(leaver, taker)
        industry.attribute("takeovers")
        leaver.status = Status.SOLD
        return True
