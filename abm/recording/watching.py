"""Optional detail for following one run closely: every quote, and how new business was hedged."""

from collections import Counter
from dataclasses import dataclass, field

from agents.accounts.industry import Industry
from markets.outcomes import AuctionOutcome, Row


@dataclass
class Watch:
    """A detailed log. Assign one to `History.watch`, and it is filled after each year's trading."""

    fund: str = ""
    """The name of a fund in `funds.file`, which is then tracked like those in `funds.add`."""
    quotes: list[Row] = field(default_factory=list)
    """A row for each quote, with the tender's best quote and its buyer, if there was one."""
    business: list[Row] = field(default_factory=list)
    """A row for each insurer's new business, by the kind of contract that covers it, or "kept"."""

    def note(self, auction: AuctionOutcome, industry: Industry) -> None:
        year, offers, deals = industry.basis.year, auction.offered, auction.deals
        buyers = dict(zip(deals.offers.schemes.tolist(), deals.buyers, strict=True))
        for insurer, quotes in auction.quotes.items():
            self.quotes += [
                {
                    "year": year,
                    "insurer": insurer.name,
                    "fund": (offer := offers.each[at]).fund.name,
                    "size": offer.size,
                    "quote": quote,
                    "best": auction.best_quotes[at],
                    "buyer": getattr(buyers.get(offer.fund.scheme), "name", ""),
                }
                for at, quote in quotes
            ]
        values = industry.basis.schemes.value
        for firm in industry.firms:
            book, new = firm.book, slice(firm.book.first_new, None)
            parts: Counter[str] = Counter(
                {"kept": book.unhedged[new] * book.shares[new] @ values[book.schemes[new]]}
            )
            for contract in industry.contracts_of(firm):
                if (lots := contract.ceded) and lots.book is book:
                    is_new = lots.places >= book.first_new
                    parts.update({contract.kind: is_new * lots.shares @ values[lots.schemes]})
            self.business += [
                {"year": year, "firm": firm.name, "kind": kind, "size": size}
                for kind, size in parts.items()
                if size > 1e-12
            ]
