"""Firms come and go: newcomers follow good business, and weak insurers are bought."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from abm.scenario import Scenario
from abm.scenario.base import MAX_FIRMS
from abm.setup.founder import Founder
from abm.world.streams import Streams
from agents.accounts.holder import Status
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.firm import Firm
from agents.insurer import Insurer
from agents.reinsurer import Reinsurer
from markets.auction.market import AuctionOutcome
from markets.swaps.market import Hedge

# A newcomer brings capital for so many years, and an insurer is judged over as many.
_YEARS = 3
_WEAK_SHARE = 0.1


class Moves(NamedTuple):
    entered: list[Firm]
    sold: list[Insurer]


class Turnover:
    def __init__(
        self, scenario: Scenario, streams: Streams, industry: Industry, founder: Founder
    ) -> None:
        self._scenario, self._industry, self._founder = scenario, industry, founder
        self._draws = streams("entry and exit")
        self._has_reinsurers = bool(industry.of(Reinsurer))
        self._recent: deque[dict[Insurer, tuple[float, bool]]] = deque(maxlen=_YEARS)
        """By year: what each insurer bought, and whether it ended in run-off."""

    def close_year(self, auction: AuctionOutcome, hedges: Sequence[Hedge]) -> Moves:
        """Sell the weak, and admit those who will trade from next year."""
        rules, (leaves, insures, informed, reinsures) = (
            self._scenario.insurers,
            self._draws.random(4).tolist(),
        )
        bought = auction.deals.volumes()
        self._recent.append({f: (bought.get(f, 0.0), not f.active) for f in self._insurers()})
        sold = (
            [firm for firm in self._weak() if self._sell(firm)]
            if leaves < rules.exit_chance
            else []
        )

        capital = _YEARS * rules.entry_scale * (auction.need - auction.floor)
        year, entering = (
            self._industry.basis.year,
            self._founder.found_listed(self._industry.basis.year),
        )
        if insures < rules.entry_chance and self._business_is_good(auction):
            entering |= self._founder.found_insurer(year, capital, informed)
        wanted = self._has_reinsurers and any(hedge.was_turned_away for hedge in hedges)
        if (
            reinsures < rules.entry_chance
            and wanted
            and len(self._industry.of(Reinsurer)) < MAX_FIRMS
        ):
            entering |= self._founder.found_reinsurer(year, capital)
        if entering:
            with self._industry.changing("capital_raised"):
                for firm, amount in entering.items():
                    firm.receive(Outside.SHAREHOLDERS, amount)
                    firm.no_dividend_until = year + _YEARS
        return Moves(list(entering), sold)

    def _insurers(self) -> list[Insurer]:
        return [firm for firm in self._industry.of(Insurer) if firm.supervised]

    def _business_is_good(self, auction: AuctionOutcome) -> bool:
        active = sum(firm.active for firm in self._insurers())
        busy = auction.deals.offers.sizes.sum() > active * self._scenario.insurers.entry_scale
        return active < MAX_FIRMS and bool(auction.scarcity_rent or auction.unplaced or busy)

    def _weak(self) -> list[Insurer]:
        """Those that have spent all the recent years in run-off, or won almost nothing in them."""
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

    def _sell(self, leaver: Insurer) -> bool:
        """To the insurer with the most to spend, if that stays above its target.

        Equation (56) of docs/model.md.
        """
        industry, sheet = self._industry, leaver.sheet
        rivals = [firm for firm in self._insurers() if firm is not leaver and firm.active]
        if not rivals:
            return False
        taker = max(rivals, key=lambda firm: firm.spendable)
        cost = self._scenario.theta * leaver.policy.target * sheet.solvency
        price = max(sheet.own_funds - cost, 0)
        if (
            taker.sheet.joined(sheet, industry.basis.rule, taker).spendable(taker.policy.target)
            < price
        ):
            return False
        with industry.changing("dividends"):
            leaver.receive(Outside.SHAREHOLDERS, -price)
        with industry.changing("takeovers"):
            industry.transfer(leaver, taker)
        leaver.status = Status.SOLD
        return True
