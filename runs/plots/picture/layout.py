"""The whole picture of a year: its heading, the funds, the firms, and the years along its foot."""

import math
from collections.abc import Iterator

from matplotlib.ticker import MaxNLocator

from abm.columns import COLUMNS
from runs.analysis.capacity import SHARE
from runs.analysis.wording import counted, price
from runs.plots.colours import BLUE, GREY, INK, PALE
from runs.plots.picture.firms import FirmCards
from runs.plots.picture.funds import LEFT, FundCloud
from runs.plots.picture.marks import (
    ALARM,
    QUIET,
    SMALLEST,
    WIDTH,
    Mark,
    Shape,
    Words,
    backed,
    box,
    dots,
    key,
    line,
)
from runs.plots.picture.story import Story

_RIGHT, _TOP, _BOTTOM = WIDTH - 25, 572, 640


class Picture:
    """Lays out each year of one run, with the same places and scales in all."""

    def __init__(self, story: Story) -> None:
        self.story, self._cards = story, FirmCards(story)
        self._cloud = FundCloud(story, self._cards)
        self._rows = list(story.years.itertuples())
        self._events = [story.events(year) for year in range(len(self._rows))]
        self._most = story.years[[story.capacity, story.filled]].max(axis=None) or 1.0

    def __len__(self) -> int:
        return len(self._rows)

    def title(self, year: int) -> str:
        row, story = self._rows[year], self.story
        bought = f"insurers buy {story.money(row.volume)} in {counted(row.deals, 'deal')}"
        business = f"{bought}, at a price of {price(row.price)}" if row.deals else "no deals"
        return f"{story.calendar(year)}: {business}"

    def marks(self, year: int) -> Iterator[Mark]:
        scenario = self.story.scenario
        yield Words(LEFT, 32, self.title(year), 20, is_bold=True)
        money = f"{scenario.unit or 'Model units'} at {scenario.mortality.start_year} prices"
        yield Words(_RIGHT, 32, money, colour=QUIET, anchor="end")
        if events := "; ".join(self._events[year]):
            yield Words(LEFT, 53, f"▲ {events[0].upper()}{events[1:140]}", 13, ALARM, is_bold=True)
        yield from self._cloud.marks(year)
        yield from self._cards.marks(year)
        yield from self._cloud.labels(year)
        yield from self._years(year)

    def _years(self, now: int) -> Iterator[Mark]:
        story, step = self.story, (_RIGHT - LEFT) / len(self)
        name, is_share = COLUMNS[story.capacity].label.lower(), story.capacity == SHARE
        entries = (
            ("▬", INK, name + ": insured, or with room to insure" * is_share),
            ("■", BLUE, "share of pensions insured" if is_share else "business written"),
            ("▲", ALARM, "credit loss, breach or failure"),
        )
        yield from key(LEFT, _TOP - 24, *entries)

        def height(value: float) -> float:
            return _BOTTOM - (_BOTTOM - _TOP - 4) * value / self._most

        for tick in MaxNLocator(3).tick_values(0, self._most):
            if tick <= self._most:
                yield Shape(line([(LEFT, height(tick)), (_RIGHT, height(tick))]), "#E6E6E6", 0.8)
                yield Words(
                    LEFT - 8,
                    height(tick) + 3,
                    f"{tick:{'.0%' if is_share else ',g'}}",
                    SMALLEST,
                    QUIET,
                    "end",
                )
        points, every = [], math.ceil(len(self) / 20)
        for year, row in enumerate(self._rows):
            x, top, capacity = (
                LEFT + step * (year + 0.5),
                height(getattr(row, story.filled)),
                getattr(row, story.capacity),
            )
            if (story.calendar(year) % every == 0 and abs(year - now) * step > 38) or year == now:
                colour = INK if year == now else GREY
                yield Words(
                    x,
                    _BOTTOM + 15,
                    str(story.calendar(year)),
                    SMALLEST,
                    colour,
                    "middle",
                    year == now,
                )
            if year <= now:
                points.append((x, height(capacity)))
                tip = f"{self.title(year)}\n{name.capitalize()} {story.capacity_in(year)}"
                bar = box(x - 0.4 * step, top, 0.8 * step, _BOTTOM - top)
                yield Shape(
                    bar,
                    fill=BLUE if year == now else PALE,
                    tip="\n".join([tip, *self._events[year]]),
                )
                if self._events[year]:
                    yield Words(x, _BOTTOM - 3, "▲", SMALLEST, ALARM, "middle")
        yield Shape(line(points), INK, 2, is_round=True)
        yield Shape(dots(points[-1:]), INK, 7, is_round=True)
        (x, y), text = points[-1], story.capacity_in(now)
        top = min(y, height(getattr(self._rows[now], story.filled)))
        middle = min(max(x, LEFT + 48), _RIGHT - 40)
        yield from backed(Words(middle, top - 10, text, anchor="middle", is_bold=True))
