"""The geometry of line charts. A day with no value breaks the line."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from cdc_ld.model.latest import first_credible_day
from cdc_ld.model.problems import counted
from cdc_ld.web.data.indicators import Number
from cdc_ld.web.render import filters

WIDTH, HEIGHT = 1000, 200
_MAX_DATES = 7
_BREAK_WIDTH = 0.08


@dataclass(frozen=True, slots=True)
class ChartLine:
    """One line of a chart: its label, its CSS class and its value on each day."""

    label: str
    style: str
    values: Mapping[date, Any]
    is_joined: bool = True
    """False to draw each value as a dot."""


@dataclass(frozen=True, slots=True)
class Chart:
    """A line chart, laid out for the template to draw as SVG."""

    title: str
    summary: str
    """The chart's text alternative, for screen readers."""
    paths: list[tuple[ChartLine, str, str]]
    """Each line, with the SVG path of its segments and that of its isolated values."""
    y_ticks: list[tuple[float, str]]
    x_ticks: list[tuple[float, str]]
    """Each tick's position and label. A position is a percentage from the top or the left."""
    axis_break: tuple[float, float] | None
    """The start and width, in percent, of the break that shortens a long time with no reports."""
    shading: str
    """The SVG path of the bands behind the days that have derived figures."""


@dataclass(frozen=True, slots=True)
class _TimeAxis:
    """The horizontal axis, which maps days to positions and may have one break."""

    first: date
    last: date
    long_gap: tuple[date, date] | None
    """The days before and after a gap so long that, drawn to scale, it would hide the lines."""

    def position(self, day: date) -> float:
        """Return a day's position, from 0 at the left to 1 at the right."""
        days, total = (day - self.first).days, (self.last - self.first).days
        if not self.long_gap:
            return days / total
        cut = (self.long_gap[1] - self.long_gap[0]).days
        scale = (1 - _BREAK_WIDTH) / (total - cut)
        return days * scale if day <= self.long_gap[0] else (days - cut) * scale + _BREAK_WIDTH

    def ticks(self) -> list[tuple[date, str]]:
        """Return the days to label, each with its label."""
        if not self.long_gap:
            return _date_ticks(self.first, self.last)
        # Each side is labelled from its start, and with the year, so that the jump shows.
        apart = 1.3 / _MAX_DATES
        ticks: list[date] = []
        for start, end in ((self.first, self.long_gap[0]), (self.long_gap[1], self.last)):
            days = (start + timedelta(days=n) for n in range(1, (end - start).days + 1))
            ticks = ticks[:1] + [
                t for t in ticks[1:] if self.position(start) - self.position(t) >= apart
            ]
            ticks.append(start)
            for day in days:
                if day.day == 1 and self.position(day) - self.position(ticks[-1]) >= apart:
                    ticks.append(day)
        return [(day, f"{day:%b %Y}") for day in ticks]


def _time_axis(reported: Collection[date]) -> _TimeAxis:
    days = sorted(reported)
    axis = _TimeAxis(days[0], days[-1], None)
    before, after = max(pairwise(days), key=lambda pair: pair[1] - pair[0])
    gap_days, total = (after - before).days, (days[-1] - days[0]).days
    if gap_days < 365 or gap_days < total / 2 or gap_days == total:
        return axis
    broken = replace(axis, long_gap=(before, after))
    return broken if broken.position(after) > 0.25 else axis  # else the labels would collide


def line_chart(
    title: str,
    lines: Sequence[ChartLine],
    reported: Collection[date],
    step: int,
    unit: str = "",
    derived: Collection[date] = (),
) -> Chart | None:
    """Return a chart of the lines, or None if there is nothing to draw.

    `reported` are the days that have a report, and `step` is the days from one to the next. The
    days in `derived` are shaded, if a line has a value for them. Stray days, long before the rest,
    are left out.
    """
    first = first_credible_day(reported)
    reported = [day for day in reported if day >= first]
    drawn = [
        (line, points)
        for line in lines
        if (
            points := sorted(
                (day, float(value))
                for day, value in line.values.items()
                if isinstance(value, Number | float) and day >= first
            )
        )
    ]
    if not drawn or len(reported) < 2:
        return None
    axis = _time_axis(reported)
    heights = [value for _, points in drawn for _, value in points]
    ticks = _round_ticks(min(0, *heights), max(100 if unit == "%" else 1, *heights))
    low, high = ticks[0], ticks[-1]

    def position(day: date, value: float) -> str:
        return f"{axis.position(day) * WIDTH:.1f} {(high - value) / (high - low) * HEIGHT:.1f}"

    paths = []
    for line, points in drawn:
        runs: list[list[str]] = []
        for index, (day, value) in enumerate(points):
            if index == 0 or not line.is_joined or (day - points[index - 1][0]).days > step:
                runs.append([])
            runs[-1].append(position(day, value))
        joined = "".join("M" + "L".join(run) for run in runs if len(run) > 1)
        paths.append((line, joined, "".join(f"M{run[0]}h0" for run in runs if len(run) == 1)))
    shaded = sorted({day for _, points in drawn for day, _ in points}.intersection(derived))
    summaries = [_summary(line, points, unit) for line, points in drawn]
    summaries += [f"Derived figures on {counted(len(shaded), 'day')}."] if shaded else []
    return Chart(
        title=title,
        summary=" ".join(summaries),
        shading=_shading(shaded, axis),
        paths=paths,
        y_ticks=[((high - tick) / (high - low) * 100, f"{tick:,}{unit}") for tick in ticks],
        x_ticks=[(axis.position(day) * 100, text) for day, text in axis.ticks()],
        axis_break=axis.long_gap and (axis.position(axis.long_gap[0]) * 100, _BREAK_WIDTH * 100),
    )


def _shading(days: list[date], axis: _TimeAxis) -> str:
    """Return the SVG path of a band for each run of days. A band is wide enough to be seen."""
    half = max(min(WIDTH / (axis.last - axis.first).days / 2, 40), 2)
    bands: list[list[float]] = []
    for earlier, day in zip([None, *days], days, strict=False):
        x = axis.position(day) * WIDTH
        if earlier is None or (day - earlier).days > 1:
            bands.append([max(x - half, 0), 0])
        bands[-1][1] = min(x + half, WIDTH)
    return "".join(f"M{left:.1f} 0H{right:.1f}V{HEIGHT}H{left:.1f}z" for left, right in bands)


def _round_ticks(low: float, high: float) -> list[int]:
    rough = max((high - low) / 5, 1)
    power = 10 ** math.floor(math.log10(rough))
    gap = int(next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough))
    return list(range(math.floor(low / gap) * gap, math.ceil(high / gap) * gap + 1, gap))


def _date_ticks(first: date, last: date) -> list[tuple[date, str]]:
    """Return evenly spaced days, months or years. A narrow chart shows every other label."""
    days = (last - first).days
    if days < 122:
        gap = next(n for n in (1, 2, 7, 14, 21) if days // n < _MAX_DATES)
        picked = (first + timedelta(days=n) for n in range(0, days + 1, gap))
        return [(day, f"{day:%b} {day.day}") for day in picked]
    start, end = first.year * 12 + first.month - (first.day == 1), last.year * 12 + last.month
    gap = next(
        (n for n in (1, 2, 3, 4, 6) if end - start <= _MAX_DATES * n),
        math.ceil((end - start) / (12 * _MAX_DATES)) * 12,
    )
    months = (date(m // 12, m % 12 + 1, 1) for m in range(start, end) if m % gap == 0)
    return [(month, f"{month:%Y}" if gap >= 12 else f"{month:%b %Y}") for month in months]


def _summary(line: ChartLine, points: list[tuple[date, float]], unit: str) -> str:
    def described(day: date, value: float) -> str:
        return f"{value:,.1f}".removesuffix(".0") + f"{unit} on {filters.day(day)}"

    if not line.is_joined:
        return f"{line.label}: {counted(len(points), 'value')}."
    peak = max(points, key=lambda point: point[1])
    return f"{line.label}: highest {described(*peak)}, latest {described(*points[-1])}."
