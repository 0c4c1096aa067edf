"""The home page: what the data is, how recent it is, and its latest totals."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from flask import Blueprint, Response

from cdc_ld.web.context import source, state
from cdc_ld.web.data.catalog import description, schema_dataset
from cdc_ld.web.data.figures import IndicatorTotal, directory, icu_shares, reporting, totals
from cdc_ld.web.data.indicators import (
    ALL_SERIES,
    BEDS,
    COVID,
    ICU,
    INDICATORS,
    Indicator,
    ReportSeries,
)
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.render.charts import Chart, ChartLine, line_chart
from cdc_ld.web.render.map import hospital_plot

blueprint = Blueprint("home", __name__)


@dataclass(frozen=True, slots=True)
class Overview:
    """The home page's totals and charts for one series, such as the daily records."""

    series: ReportSeries
    first: date
    last: date
    reports: int
    reporting_last: int
    """How many hospitals reported on the last day."""
    fuller_day: tuple[date, int] | None
    """A recent day on which far more hospitals reported, and how many."""
    totals: list[tuple[Indicator, IndicatorTotal | None]]
    last_given: dict[Indicator, date]
    """The last day on which any hospital reported each indicator."""
    charts: list[Chart]


@resource(blueprint, "/")
def home(suffix: str | None) -> Response:
    """Return the home page, or the site's Schema.org Dataset."""
    syntax = negotiate(suffix)
    return respond(syntax, schema_dataset(), source().iris.dataset, "home.html", _variables)


def _variables() -> dict[str, Any]:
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
    series: ReportSeries,
    indicator: Indicator,
    with_capacity: dict[date, IndicatorTotal],
    last: date,
) -> dict[date, IndicatorTotal]:
    """Return an indicator's totals, without capacity if no hospital gave both on the last day."""
    if last in with_capacity or not indicator.capacity:
        return with_capacity
    return totals(series, replace(indicator, capacity=None))


def _overview(series: ReportSeries, days: dict[date, int]) -> Overview:
    span = min(days), max(days)
    by_indicator = {indicator: totals(series, indicator) for indicator in INDICATORS}

    def occupancy(indicator: Indicator, style: str) -> ChartLine:
        shares = {day: total.share for day, total in by_indicator[indicator].items()}
        return ChartLine(
            indicator.label, style, {d: s * 100 for d, s in shares.items() if s is not None}
        )

    covid = {day: total.used for day, total in by_indicator[COVID].items()}
    counted = {day: total.hospitals for day, total in by_indicator[COVID].items()}
    coverage = [ChartLine("Any figure", "first", days)]
    if counted and counted != days:
        coverage.append(ChartLine("A COVID-19 figure", "second", counted))
    occupancies = [occupancy(BEDS, "first"), occupancy(ICU, "second")]
    charts = [
        line_chart("Share of beds occupied", occupancies, days, series.step, "%"),
        line_chart(COVID.label, [ChartLine("Total reported", "first", covid)], days, series.step),
        line_chart("Hospitals that reported", coverage, days, series.step),
    ]
    headline = {m: _headline(series, m, by_day, span[1]) for m, by_day in by_indicator.items()}
    most, fullest = max((n, day) for day, n in days.items() if (span[1] - day).days <= 7)
    return Overview(
        series=series,
        first=span[0],
        last=span[1],
        reports=sum(days.values()),
        reporting_last=days[span[1]],
        totals=[
            (indicator, by_day.get(span[1])) for indicator, by_day in headline.items() if by_day
        ],
        fuller_day=(fullest, most) if days[span[1]] < 0.75 * most else None,
        last_given={indicator: max(by_day) for indicator, by_day in headline.items() if by_day},
        charts=[chart for chart in charts if chart],
    )
