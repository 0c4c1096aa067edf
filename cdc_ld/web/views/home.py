"""The home page: what the data is, how recent it is, and its latest totals."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from flask import Blueprint, Response

from cdc_ld.model.dates import shifted
from cdc_ld.model.latest import is_future
from cdc_ld.web.context import source, state
from cdc_ld.web.data.catalog import description, schema_dataset
from cdc_ld.web.data.figures import (
    IndicatorTotal,
    carried_on,
    credible,
    derived_counts,
    directory,
    first_day,
    flags_on,
    icu_values,
    reporting,
    total_without_capacity,
    totals,
)
from cdc_ld.web.data.flags import flagged_count
from cdc_ld.web.data.indicators import (
    ALL_SERIES,
    BEDS,
    COVID,
    ICU,
    INDICATORS,
    Indicator,
    ReportSeries,
)
from cdc_ld.web.data.refusals import latest_refusal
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
    hospitals_last: int
    """How many hospitals have a published report for the last day."""
    derived_last: int
    """How many of those reports are derived."""
    flagged_last: int
    flags_last: Counter[str]
    """How many of the last day's reports are flagged, and how many break each rule."""
    fuller_day: tuple[date, int] | None
    """A recent day for which far more hospitals have a report, and how many."""
    totals: list[tuple[Indicator, IndicatorTotal | None]]
    without_capacity: dict[Indicator, IndicatorTotal | None]
    """The use at hospitals with no figure for capacity, which a total with a capacity omits."""
    carried: dict[Indicator, list[date]]
    """The day of each capacity in a total that is carried forward."""
    last_given: dict[Indicator, date]
    """The last day for which any hospital has each indicator."""
    charts: list[Chart]


@resource(blueprint, "/")
def home(suffix: str | None) -> Response:
    """Return the home page, or the site's Schema.org Dataset."""
    syntax = negotiate(suffix)
    return respond(syntax, schema_dataset(), source().iris.dataset, "home.html", _variables)


def _variables() -> dict[str, Any]:
    current = {series: credible(reporting(series)) for series in ALL_SERIES}
    overviews = [_overview(series, days) for series, days in current.items() if days]
    overviews.sort(key=lambda overview: overview.last, reverse=True)
    listings, plot, first = directory(), None, first_day()
    if overviews:
        last = overviews[0].last
        since = shifted(last, -timedelta(days=state().settings.stale_days))
        icus = icu_values(since, last)
        shares = {hospital: report.fullness(ICU) for hospital, report in icus.items()}
        plot = hospital_plot(listings, shares, {h for h, each in icus.items() if each.derived_from})
    return {
        "description": description(),
        "hospitals": len(listings),
        "overviews": overviews,
        "future": {
            series: {d: n for d, n in reporting(series).items() if d not in days and is_future(d)}
            for series, days in current.items()
        },
        "stray": {
            series: {day: n for day, n in reporting(series).items() if day < first}
            for series in current
        },
        "plot": plot,
        "flagged": flagged_count(),
        "refusal": latest_refusal(),
        "modified": source().modified,
    }


def _totals(series: ReportSeries, indicator: Indicator) -> dict[date, IndicatorTotal]:
    return credible(totals(series, indicator))


def _headline(
    series: ReportSeries,
    indicator: Indicator,
    with_capacity: dict[date, IndicatorTotal],
    last: date,
) -> dict[date, IndicatorTotal]:
    """Return an indicator's totals, without capacity if no hospital has both on the last day."""
    if last in with_capacity or not indicator.capacity:
        return with_capacity
    return _totals(series, replace(indicator, capacity=None))


def _charts(series: ReportSeries, days: dict[date, int]) -> list[Chart]:
    by_day = {indicator: _totals(series, indicator) for indicator in (BEDS, ICU, COVID)}

    def occupancy(indicator: Indicator, style: str) -> ChartLine:
        shares = {day: total.share for day, total in by_day[indicator].items()}
        return ChartLine(
            indicator.label, style, {d: s * 100 for d, s in shares.items() if s is not None}
        )

    def with_derived(*indicators: Indicator) -> list[date]:
        return [t.day for each in indicators for t in by_day[each].values() if t.derived]

    covid = {day: total.used for day, total in by_day[COVID].items()}
    counted = {day: total.hospitals for day, total in by_day[COVID].items()}
    coverage = [ChartLine("Any figure", "first", days)]
    if counted and counted != days:
        coverage.append(ChartLine("A COVID-19 figure", "second", counted))
    if derived := credible(derived_counts(series)):
        coverage.append(ChartLine("Derived", "capacity", derived))
    occupancies = [occupancy(BEDS, "first"), occupancy(ICU, "second")]
    charts = [
        line_chart(
            "Share of beds occupied", occupancies, days, series.step, "%", with_derived(BEDS, ICU)
        ),
        line_chart(
            COVID.label,
            [ChartLine("Total", "first", covid)],
            days,
            series.step,
            "",
            with_derived(COVID),
        ),
        line_chart("Hospitals with published figures", coverage, days, series.step),
    ]
    return [chart for chart in charts if chart]


def _overview(series: ReportSeries, days: dict[date, int]) -> Overview:
    last = max(days)
    headline = {
        indicator: by_day
        for indicator in INDICATORS
        if (by_day := _headline(series, indicator, _totals(series, indicator), last))
    }
    latest = {indicator: by_day.get(last) for indicator, by_day in headline.items()}
    most, fullest = max((n, day) for day, n in days.items() if (last - day).days <= 7)
    flags = flags_on(series, last)
    return Overview(
        series=series,
        first=min(days),
        last=last,
        reports=sum(days.values()),
        hospitals_last=days[last],
        derived_last=derived_counts(series).get(last, 0),
        flagged_last=len(flags),
        flags_last=Counter(name for names in flags.values() for name in names),
        totals=list(latest.items()),
        without_capacity={
            indicator: total_without_capacity(series, indicator, last)
            for indicator, total in latest.items()
            if total and total.capacity is not None and total.hospitals < days[last]
        },
        carried={each: carried_on(series, each, last) for each in latest},
        fuller_day=(fullest, most) if days[last] < 0.75 * most else None,
        last_given={indicator: max(by_day) for indicator, by_day in headline.items()},
        charts=_charts(series, days),
    )
