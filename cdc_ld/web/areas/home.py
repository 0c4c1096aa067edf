"""The home page: what the data is, how fresh, and its latest totals."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from flask import Blueprint, Response

from cdc_ld.web.charts import Chart, Line, line_chart
from cdc_ld.web.dataset import description, schema_dataset
from cdc_ld.web.figures import Total, directory, icu_shares, reporting, totals
from cdc_ld.web.measures import ALL_SERIES, BEDS, COVID, ICU, MEASURES, Measure, Series
from cdc_ld.web.negotiation import negotiate, resource, respond
from cdc_ld.web.plot import hospital_plot
from cdc_ld.web.state import source, state

blueprint = Blueprint("home", __name__)


@dataclass(frozen=True, slots=True)
class Overview:
    series: Series
    first: date
    last: date
    reports: int
    reporting_last: int
    fuller: tuple[date, int] | None
    """A recent day on which far more hospitals reported, and how many."""
    totals: list[tuple[Measure, Total | None]]
    last_given: dict[Measure, date]
    charts: list[Chart]


@resource(blueprint, "/")
def home(suffix: str | None) -> Response:
    syntax = negotiate(suffix)
    return respond(syntax, schema_dataset(), source().addresses.dataset, "home.html", _context)


def _context() -> dict[str, Any]:
    overviews = [_overview(series, days) for series in ALL_SERIES if (days := reporting(series))]
    overviews.sort(key=lambda overview: overview.last, reverse=True)
    listings, plot = directory(), None
    if overviews:
        since = overviews[0].last - timedelta(days=state().settings.stale_days)
        plot = hospital_plot(listings, icu_shares(since))
    return {
        "description": description(),
        "hospitals": len(listings),
        "overviews": overviews,
        "plot": plot,
        "modified": source().modified,
    }


def _headline(
    series: Series, measure: Measure, with_capacity: dict[date, Total], last: date
) -> dict[date, Total]:
    """If no hospital gave both figures on the last day, the number in use stands alone."""
    if last in with_capacity or not measure.capacity:
        return with_capacity
    return totals(series, replace(measure, capacity=None))


def _overview(series: Series, days: dict[date, int]) -> Overview:
    span = min(days), max(days)
    by_measure = {measure: totals(series, measure) for measure in MEASURES}

    def occupancy(measure: Measure, style: str) -> Line:
        shares = {day: total.share for day, total in by_measure[measure].items()}
        return Line(measure.label, style, {d: s * 100 for d, s in shares.items() if s is not None})

    covid = {day: total.used for day, total in by_measure[COVID].items()}
    counted = {day: total.hospitals for day, total in by_measure[COVID].items()}
    coverage = [Line("Any figure", "first", days)]
    if counted and counted != days:
        coverage.append(Line("A COVID-19 figure", "second", counted))
    occupancies = [occupancy(BEDS, "first"), occupancy(ICU, "second")]
    charts = [
        line_chart("Share of beds occupied", occupancies, days, series.step, "%"),
        line_chart(COVID.label, [Line("Total reported", "first", covid)], days, series.step),
        line_chart("Hospitals that reported", coverage, days, series.step),
    ]
    headline = {m: _headline(series, m, by_day, span[1]) for m, by_day in by_measure.items()}
    most, fullest = max((n, day) for day, n in days.items() if (span[1] - day).days <= 7)
    return Overview(
        series=series,
        first=span[0],
        last=span[1],
        reports=sum(days.values()),
        reporting_last=days[span[1]],
        totals=[(measure, by_day.get(span[1])) for measure, by_day in headline.items() if by_day],
        fuller=(fullest, most) if days[span[1]] < 0.75 * most else None,
        last_given={measure: max(by_day) for measure, by_day in headline.items() if by_day},
        charts=[chart for chart in charts if chart],
    )
