"""The left of the picture: funds by size and funding, and the deals that leave them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from runs.analysis.wording import counted, percent, price, short_names
from runs.plots.colours import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE
from runs.plots.picture.firms import BOTTOM, TOP, FirmCards
from runs.plots.picture.marks import (
    QUIET,
    SMALLEST,
    Mark,
    Point,
    Shape,
    Words,
    backed,
    box,
    cross,
    dots,
    flow,
    key,
    line,
)
from runs.plots.picture.story import Story

LEFT, RIGHT = 52, 345
_MOST_DEALS, _MOST_FLOWS, _MOST_NAMED = 400, 45, 30
_UNSOLD = {"priced_out": "was priced out", "unmet": "found no buyer", "run_on": "chose to run on"}


class FundCloud:
    """Its axes, and the scale of its flows, hold for the whole run."""

    def __init__(self, story: Story, cards: FirmCards) -> None:
        self._story, self._cards, funds, deals = story, cards, story.all_funds, story.all_deals
        sizes = funds["liabilities"] if len(funds) else deals["size"]
        logs = np.log10(sizes[sizes > 0]) if (sizes > 0).any() else pd.Series([0.0])
        self._are_alike = len(logs) > 20 and np.ptp(logs) < 0.01
        """Whether all funds are of one size, so that they must be spread out to be seen."""
        high = logs.max() + 0.1
        self._sizes = np.clip(logs.quantile(0.03), high - 6, high - 1), high
        levels = funds.loc[funds["year"] <= 20, "funding"] if len(funds) else pd.Series([1.0])
        low, high = min(levels.quantile(0.01), 0.9), np.clip(levels.quantile(0.98), 1.3, 2.5)
        self._levels = max(low, 0), high
        most = deals.groupby(["year", "insurer"])["size"].sum().max() if len(deals) else 1.0
        self._added = [fund.name for fund in story.scenario.funds.add]
        listed = (
            funds.nlargest(len(funds), "liabilities")["fund"].unique()
            if story.scenario.funds.file and len(funds)
            else []
        )
        self._named = short_names([*self._added, *map(str, listed[:_MOST_NAMED])], 20)
        """The funds that the user named, as far as there is room, each with its label."""
        self._scale = max(cards.height("insurers"), 10) / most

    def marks(self, year: int) -> Iterator[Mark]:
        story, funds = self._story, self._story.funds[year]
        yield from self._axes(year)
        places = {fund.fund: self._place(fund.liabilities, fund.funding) for fund in funds}
        if self._are_alike:
            places = {name: (LEFT + 170 * _scatter(name), y) for name, (_, y) in places.items()}
        idle: dict[int, list[Point]] = defaultdict(list)
        for fund in funds:
            if fund.outcome not in ("sold", *_UNSOLD):
                idle[round(_diameter(places[fund.fund][0]))].append(places[fund.fund])
        yield from (Shape(dots(at), PALE, size, is_round=True) for size, at in idle.items())
        deals = sorted(story.deals[year], key=lambda deal: -deal.size)
        if not len(story.all_funds):  # With no funding on record, each takes a height of its own.
            low, high = self._levels
            heights = [low + (high - low) * _scatter(d.fund) for d in deals]
            places = {d.fund: self._place(d.size, y) for d, y in zip(deals, heights, strict=True)}
        yield from self._flows(deals, places)
        for fund in [fund for fund in funds if fund.outcome in _UNSOLD][:_MOST_DEALS]:
            tip = f"{fund.fund} {_UNSOLD[fund.outcome]}\n{self._standing(fund)}"
            x, y = places[fund.fund]
            if fund.outcome == "run_on":
                yield Shape(dots([(x, y)]), GREEN, 1.5 + _diameter(x), is_round=True, tip=tip)
            else:
                yield Shape(cross(x, y, 0.8 + _diameter(x) / 3), INK, 1, opacity=0.7, tip=tip)
        for deal in [deal for deal in deals if deal.fund in places][:_MOST_DEALS]:
            at, tip = places[deal.fund], self._tip(deal)
            size, is_part = 1.5 + _diameter(at[0]), getattr(deal, "kind", "") == "buy_in"
            yield Shape(dots([at]), _colour(deal), size + 2 * is_part, is_round=True, tip=tip)
            if is_part:
                yield Shape(dots([at]), "white", size - 1, is_round=True)

    def labels(self, year: int) -> Iterator[Mark]:
        """Yield the labels that flows would cross, which are therefore drawn last."""
        text = "Deals by size. Funding is not on record"
        if len(self._story.all_funds):
            text = "Funding (up) against size (across)"
            y = self._place(1, self._story.years["price"][year])[1]
            yield from backed(Words(RIGHT + 4, y + 4, "Buyout price", colour=QUIET))
        yield from backed(Words(LEFT + 4, TOP + 11, text, colour=QUIET))
        funds, taken = {fund.fund: fund for fund in self._story.funds[year]}, [TOP + 7.0]
        for fund in (funds[name] for name in self._named if name in funds):
            x, y = self._place(fund.liabilities, fund.funding)
            tip = f"{fund.fund}\n{self._standing(fund)}"
            yield Shape(box(x - 6, y - 6, 12, 12), INK, 1, "white", 0.45, tip=tip, firm=fund.fund)
            # An added fund always has a label, which moves up until it is clear of the others.
            rows = [y - 15 * step for step in range(8 if fund.fund in self._added else 1)]
            if clear := [row for row in rows if all(abs(row - other) >= 15 for other in taken)]:
                taken.append(clear[0])
                side, anchor = (11, "start") if x < (LEFT + RIGHT) / 2 else (-11, "end")
                yield from backed(
                    Words(x + side, clear[0] + 4, self._named[fund.fund], anchor=anchor), fund.fund
                )

    def _flows(self, deals: list[Any], places: dict[str, Point]) -> Iterator[Shape]:
        """Give the largest deals a flow each, and each insurer one more for all its others."""
        own = {id(deal) for deal in deals[:_MOST_FLOWS] if deal.fund in places}
        by_insurer = defaultdict(list)
        for deal in deals:
            by_insurer[deal.insurer].append(deal)
        for insurer, bought in by_insurer.items():
            flows = [(places[d.fund], d.size, self._tip(d)) for d in bought if id(d) in own]
            if rest := [deal for deal in bought if id(deal) not in own]:
                size = sum(deal.size for deal in rest)
                tip = f"{insurer}: {counted(len(rest), 'smaller deal')}, {self._story.money(size)}"
                start = next((places[d.fund] for d in rest if d.fund in places), (RIGHT, 300))
                flows.append((start, size, tip))
            x, y = self._cards.left(insurer)
            y -= self._scale * sum(size for _, size, _ in flows) / 2
            for start, size, tip in sorted(flows, key=lambda each: each[0][1]):
                width = self._scale * size
                path = flow(start, (x, y + width / 2), turn=(RIGHT + x) / 2)
                yield Shape(path, _colour(bought[0]), max(width, 0.5), opacity=0.5, tip=tip)
                y += width

    def _axes(self, year: int) -> Iterator[Mark]:
        yield Words(LEFT, 76, "Pension funds", 14, is_bold=True)
        yield from key(LEFT, 95, ("●", ORANGE, "sold to informed insurer"), ("●", BLUE, "another"))
        buy_in = "○", INK, "buy-in"
        yield from key(
            LEFT,
            111,
            buy_in,
            ("●", GREEN, "runs on"),
            ("×", INK, "priced out"),
            ("●", PALE, "waits"),
        )
        yield Shape(line([(LEFT - 4, TOP), (LEFT - 4, BOTTOM + 4), (RIGHT, BOTTOM + 4)]), GREY, 0.8)
        low, high = self._sizes
        for power in range(math.floor(high), math.ceil(low) - 1, -1 if high - low < 4 else -2):
            x, text = self._place(10.0**power, 1)[0], self._story.money(10.0**power)
            if self._are_alike:
                x, text = LEFT + 85, "All are of one size"
            yield Words(x, BOTTOM + 19, re.sub(r"\.0+(?!\d)", "", text), SMALLEST, QUIET, "middle")
        if not len(self._story.all_funds):
            return
        low, high = self._levels
        for level in np.arange(0, high, 0.2 if high - low < 1.3 else 0.5):
            if level >= low:
                yield Words(
                    LEFT - 8, self._place(1, level)[1] + 3, f"{level:.0%}", SMALLEST, QUIET, "end"
                )
        y = self._place(1, self._story.years["price"][year])[1]
        dashes = "".join(line([(x, y), (x + 4, y)]) for x in range(LEFT - 4, RIGHT, 8))
        tip = "A fund above this line can pay for a buyout. One below it may still make a buy-in"
        yield Shape(dashes, QUIET, 0.9, tip=tip)

    def _place(self, size: float, funding: float) -> Point:
        across = _share(math.log10(max(size, 1e-300)), *self._sizes)
        up = _share(funding, *self._levels)
        return LEFT + across * (RIGHT - LEFT), BOTTOM - up * (BOTTOM - TOP - 22)

    def _standing(self, fund: Any) -> str:
        return f"Liabilities {self._story.money(fund.liabilities)}, funding {percent(fund.funding)}"

    def _tip(self, deal: Any) -> str:
        kind = getattr(deal, "kind", "buyout").replace("_", "-")
        quotes = f", {counted(deal.quotes, 'quote')}" if hasattr(deal, "quotes") else ""
        size = self._story.money(deal.size)
        return f"{deal.fund} → {deal.insurer}\nA {kind} of {size} at {price(deal.price)}{quotes}"


def _share(value: float, low: float, high: float) -> float:
    return min(max(float((value - low) / (high - low)), 0), 1)


def _scatter(name: str) -> float:
    """Return a number from 0 to 1 that looks random, and is always the same for a name."""
    return crc32(name.encode()) * 0.6180339887 % 1


def _diameter(x: float) -> float:
    return 2.2 + 7 * ((x - LEFT) / (RIGHT - LEFT)) ** 3


def _colour(deal: Any) -> str:
    if getattr(deal, "kind", "") == "transfer":
        return PURPLE
    return ORANGE if deal.informed else BLUE
