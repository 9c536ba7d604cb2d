"""The right of the picture: a card for each firm, and the risk that has passed between them."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from runs.analysis.wording import short_names, solvency_cover
from runs.plots.colours import BLUE, INK, ORANGE, PURPLE
from runs.plots.picture.marks import (
    ALARM,
    QUIET,
    SMALLEST,
    VIOLET,
    Mark,
    Point,
    Shape,
    Words,
    backed,
    box,
    flow,
    key,
    line,
)
from runs.plots.picture.story import Story

TOP, BOTTOM = 120, 492
_COLUMNS = {"insurers": 455, "consolidators": 455, "reinsurers": 820, "investors": 820}
_CARD, _NAME, _BAR = 255, 126, 78
_HELD, _SPARE = "#4A535C", "#5BCBA4"
_KINDS = {"fund_swap": "swaps", "swap": "swaps", "funded": "funded reinsurance", "note": "notes"}
_FUNDS = ""


class _Slot(NamedTuple):
    x: float
    y: float
    height: float


class FirmCards:
    """Every firm of the run has a place of its own, and all capital has one scale."""

    def __init__(self, story: Story) -> None:
        self._story, firms = story, story.all_firms
        self._last = {row.firm: row for row in firms.itertuples()}
        self._short = short_names(self._last, 17)
        by_sector = firms.drop_duplicates("firm").groupby("sector")["firm"]
        self._names = {sector: [] for sector in _COLUMNS} | by_sector.agg(list).to_dict()
        self._spans = self._column("insurers", "consolidators") | self._column(
            "reinsurers", "investors"
        )
        self._slots = {}
        for sector, (top, bottom) in self._spans.items():
            pitch = (bottom - top) / max(len(self._names[sector]), 1)
            for row, name in enumerate(self._names[sector]):
                y = top + pitch * (row + 0.5)
                self._slots[name] = _Slot(_COLUMNS[sector], y, self.height(sector))
        self._named: set[str] = set()
        """The firms whose names are written: the largest, as far as there is room."""
        for name in firms.sort_values("capital", ascending=False, kind="stable")["firm"].unique():
            slot, named = self._slots[name], map(self._slots.get, self._named)
            if all(
                each and (each.x != slot.x or abs(each.y - slot.y) > SMALLEST) for each in named
            ):
                self._named.add(name)
        self._per_capital = _BAR / (firms.query("kind != 'fringe'")["capital"].max() or math.inf)
        taken = story.all_exposures.groupby(["year", "counterparty"])["liabilities"].sum()
        self._per_risk = 26 / (taken.max() or 1) if len(taken) else 0.0

    def _column(self, upper: str, lower: str) -> dict[str, tuple[float, float]]:
        """Share a column's height between two sectors, by their numbers of firms."""
        above, below = len(self._names[upper]), len(self._names[lower])
        split = TOP + (BOTTOM - TOP - 30) * (above + 0.5) / (above + below + 1)
        return {upper: (TOP, split if below else BOTTOM), lower: (split + 30, BOTTOM)}

    def height(self, sector: str) -> float:
        top, bottom = self._spans[sector]
        return min(0.86 * (bottom - top) / max(len(self._names[sector]), 1), 28)

    def left(self, firm: str) -> Point:
        return self._slots[firm][:2]

    def marks(self, year: int) -> Iterator[Mark]:
        yield from self._risk(year)
        for sector, x in _COLUMNS.items():
            if self._names[sector]:
                y = top - 8 if (top := self._spans[sector][0]) > TOP else 76
                yield from backed(Words(x, y, sector.title(), 14, is_bold=True))
        own_funds = ("■", _HELD, "own funds"), ("■", _SPARE, "of which spare"), ("%", INK, "cover")
        yield from key(_COLUMNS["insurers"], 95, *own_funds)
        if self._per_risk:
            yield from key(
                _COLUMNS["reinsurers"], 95, ("▬", VIOLET, "risk passed on, and in force")
            )
        for firm in self._story.firms[year]:
            yield from self._card(firm)
        for name, last in self._last.items():
            if last.year < year and (slot := self._slots[name]).height >= SMALLEST:
                end = "failed" if last.status == "defaulted" else "sold"
                text = f"{self._short[name]}: {end} in {self._story.calendar(last.year)}"
                yield Words(slot.x + 8, slot.y + 4, text, colour=QUIET)

    def _card(self, firm: Any) -> Iterator[Mark]:
        x, y, height = self._slots[firm.firm]
        sign, state, fill, edge = "", "", "#EAEDEF", "none"
        if firm.status == "defaulted":
            sign, state, fill, edge = "✖", "Failed", INK, INK
        elif firm.in_breach:
            sign, state, fill, edge = "▲", "In breach", "#FBE0D0", ALARM
        elif firm.is_new:
            sign, state, fill, edge = "★", "New", "#FFF6C9", "#8A7400"
        elif firm.status == "sold":
            state = "Sold"
        card = box(x, y - height / 2, _CARD, height)
        yield Shape(
            card, edge, min(1.3, height / 4), fill, tip=self._tip(firm, state), firm=firm.firm
        )
        if firm.sector in ("insurers", "consolidators"):
            colour = {"informed": ORANGE}.get(
                firm.kind, BLUE if firm.sector == "insurers" else PURPLE
            )
            yield Shape(box(x, y - height / 2, 3, height), fill=colour)
        is_gone, size = firm.status in ("defaulted", "sold"), SMALLEST
        if not is_gone and firm.kind != "fringe" and firm.capital > 0:
            spare, top = min(max(firm.spare, 0), firm.capital), y - 0.3 * height
            held, spare = (self._per_capital * part for part in (firm.capital - spare, spare))
            yield Shape(box(x + _NAME, top, held, 0.6 * height), fill=_HELD)
            yield Shape(box(x + _NAME + held, top, spare, 0.6 * height), fill=_SPARE)
        if sign and firm.firm in self._named:
            yield from backed(Words(x + _CARD + 5, y + 4, sign, colour=edge))
        if firm.firm in self._named:
            ink, base = "white" if fill == INK and height > 7 else INK, y + 0.36 * size
            yield Words(x + 8, base, self._short[firm.firm], size, ink)
            cover = (
                solvency_cover(firm.cover) if abs(firm.cover) < 10 and firm.kind != "fringe" else ""
            )
            text = state if is_gone else cover
            yield Words(x + _CARD - 5, base, text, size, ink, "end", bool(state))

    def _tip(self, firm: Any, state: str) -> str:
        money = self._story.money
        lines = [
            f"{firm.firm}{f': {state.lower()}' * bool(state)}",
            f"Own funds {money(firm.capital)}, of which {money(max(firm.spare, 0))} spare",
            f"Cover {solvency_cover(firm.cover)}" * math.isfinite(firm.cover),
            f"Bought {money(firm.volume)} this year"
            * (firm.sector == "insurers" or firm.volume > 0),
        ]
        return "\n".join(filter(None, lines[::3] if firm.kind == "fringe" else lines))

    def _risk(self, year: int) -> Iterator[Mark]:
        """Yield a flow for each pair of parties. The funds' own swaps run below the insurers."""
        sizes: Counter[tuple[str, str, str]] = Counter()
        for row in self._story.exposures[year]:
            holder = row.holder if row.holder in self._slots else _FUNDS
            is_fund = row.kind == "fund_swap" or holder
            if is_fund and row.counterparty in self._slots and row.liabilities > 0:
                sizes[holder, row.counterparty, row.kind] += row.liabilities
        # Each end of a flow takes its turn in a stack, whose middle is that of its card.
        stacks: Counter[tuple[str, bool]] = Counter()
        pairs = sorted(
            dict(sizes.most_common(120)), key=lambda pair: [self._y(n) for n in pair[:2]]
        )
        ends = {pair: [(pair[0], True), (pair[1], self._is_beside(*pair[:2]))] for pair in pairs}
        for pair in pairs:
            stacks.subtract(dict.fromkeys(ends[pair], self._per_risk * sizes[pair] / 2))
        for pair in pairs:
            (holder, taker, kind), width = pair, self._per_risk * sizes[pair]
            start, end = (
                (
                    self._x(name) + _CARD * is_right,
                    self._y(name) + stacks[name, is_right] + width / 2,
                )
                for name, is_right in ends[pair]
            )
            stacks.update(dict.fromkeys(ends[pair], width))
            path = flow(start, end, turn=start[0] + 28 if ends[pair][1][1] else None)
            if holder == _FUNDS:
                path = line([(372, start[1]), start]) + path
            tip = f"{holder or 'Pension funds'} → {taker}\n{self._story.money(sizes[pair])} by "
            yield Shape(
                path, VIOLET, max(width, 0.4), opacity=0.45, tip=tip + _KINDS.get(kind, kind)
            )
        if any(holder == _FUNDS for holder, _, _ in pairs):
            yield Words(372, BOTTOM + 40, "Funds' own swaps", colour=QUIET)

    def _is_beside(self, holder: str, taker: str) -> bool:
        return self._x(holder) >= self._x(taker)

    def _x(self, name: str) -> float:
        return self._slots[name].x if name else _COLUMNS["insurers"]

    def _y(self, name: str) -> float:
        return self._slots[name].y if name else BOTTOM + 16
