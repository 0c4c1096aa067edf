"""The geometry of the plot of hospitals by position and ICU occupancy."""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from cdc_ld.web.data.figures import Listing
from cdc_ld.web.render.filters import percent

WIDTH, MARGIN, MAX_HEIGHT = 800, 28, 520
# Each band's lowest occupancy, the CSS class of its dots, and its text in the legend.
BANDS = (
    (0.0, "low", "Under 70%"),
    (0.7, "middle", "70% to under 90%"),
    (0.9, "high", "90% to 100%"),
    (math.nextafter(1, 2), "over", "Over 100%"),
)
UNKNOWN = ("unknown", "No ICU, or no recent figure")
_MAX_LINKED = 600


@dataclass(frozen=True, slots=True)
class Dot:
    """One hospital on the plot, with its ICU occupancy."""

    x: float
    y: float
    listing: Listing
    share: float | None
    """Infinity if the hospital has ICU patients but no ICU beds."""
    is_derived: bool

    @property
    def title(self) -> str:
        """Return the hospital's name, with its occupancy if that is known."""
        if self.share is None:
            return self.listing.title
        is_bedless = math.isinf(self.share)
        figure = "patients, but 0 beds" if is_bedless else percent(self.share)
        return f"{self.listing.title}: {figure}{' (derived)' if self.is_derived else ''}"


@dataclass(frozen=True, slots=True)
class Plot:
    """The plot of hospitals, laid out for the template to draw as SVG."""

    height: int
    groups: list[tuple[str, str, list[Dot]]]
    """Each band's CSS class, legend and dots. The fullest is last, so that it is drawn on top."""
    labels: list[tuple[float, float, str]]
    is_crowded: bool
    """Whether there are too many dots to click on. They are then small, and are not links."""
    not_drawn: int
    derived: int
    """How many dots show a derived figure. They are square."""


def hospital_plot(
    listings: Sequence[Listing], shares: Mapping[str, float | None], derived: Container[str] = ()
) -> Plot | None:
    """Return the plot of the hospitals, or None if fewer than two have a position.

    `derived` are the hospitals whose share is from a derived record.
    """
    placed = [
        (float(each.longitude), float(each.latitude), each)
        for each in listings
        if each.latitude is not None and each.longitude is not None
    ]
    # A few hospitals in Guam or Alaska would shrink the rest of the country to a corner.
    mainland = [point for point in placed if -126 < point[0] < -66 and 24 < point[1] < 50]
    placed = mainland if len(mainland) > 0.9 * len(placed) else placed
    if len(placed) < 2:
        return None
    xs, ys = [point[0] for point in placed], [point[1] for point in placed]
    squeeze = max(math.cos(math.radians(median(ys))), 0.1)
    wide, tall = max((max(xs) - min(xs)) * squeeze, 0.01), max(max(ys) - min(ys), 0.01)
    scale = min((WIDTH - 2 * MARGIN) / wide, (MAX_HEIGHT - 2 * MARGIN) / tall)
    left, west, north = (WIDTH - wide * scale) / 2, min(xs), max(ys)
    dots = [
        Dot(
            round(left + (x - west) * squeeze * scale, 1),
            round(MARGIN + (north - y) * scale, 1),
            listing,
            shares.get(listing.hospital),
            listing.hospital in derived and shares.get(listing.hospital) is not None,
        )
        for x, y, listing in placed
    ]
    styles = [UNKNOWN, *(band[1:] for band in BANDS)]
    return Plot(
        height=round(tall * scale + 2 * MARGIN),
        groups=[(style, text, [d for d in dots if _style(d) == style]) for style, text in styles],
        labels=_labels(dots, listings),
        is_crowded=len(dots) > _MAX_LINKED,
        not_drawn=len(listings) - len(dots),
        derived=sum(dot.is_derived for dot in dots),
    )


def _style(dot: Dot) -> str:
    if dot.share is None:
        return UNKNOWN[0]
    return next((style for least, style, _ in reversed(BANDS) if dot.share >= least), UNKNOWN[0])


def _labels(dots: list[Dot], listings: Sequence[Listing]) -> list[tuple[float, float, str]]:
    """Return the positions and names of states or counties, since the plot has no base map."""
    by_state = len({dot.listing.state for dot in dots}) > 6

    def area(listing: Listing) -> tuple[str | None, str | None]:
        town = (listing.county or listing.city or "").title()
        return listing.state, listing.state if by_state else town

    positioned = Counter(area(each) for each in listings if each.latitude is not None)
    labels: list[tuple[float, float, str]] = []
    areas: dict[tuple[str | None, str | None], list[Dot]] = defaultdict(list)
    for dot in dots:
        areas[area(dot.listing)].append(dot)
    largest = sorted(areas.items(), key=lambda item: -len(item[1]))[: 50 if by_state else 14]
    for (state, name), members in largest:
        # Where most of an area lies off the plot, the few dots on it have wrong positions.
        if not name or 2 * len(members) <= positioned[state, name]:
            continue
        x = min(max(median(dot.x for dot in members), 60), WIDTH - 60)
        y = median(dot.y for dot in members)
        if len(dots) <= _MAX_LINKED:
            y = _clearest_baseline(dots, x, y, len(name))
        if all(abs(x - lx) > 6 * len(name + other) or abs(y - ly) > 26 for lx, ly, other in labels):
            labels.append((round(x), round(y), name))
    return labels


def _clearest_baseline(dots: list[Dot], x: float, y: float, letters: int) -> float:
    """Return the baseline near `y` at which a label covers the fewest dots."""
    near = [dot.y for dot in dots if abs(dot.x - x) < 3.5 * letters + 6]
    baselines = (y + shift for shift in (-10, 4, 19, -18, 27, -26, 35, -34, 43) if y + shift > 16)
    return min(baselines, key=lambda line: sum(line - 16 < dot < line + 8 for dot in near))
