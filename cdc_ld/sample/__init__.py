"""Generates the demo's reports. Every hospital, place and number in them is invented."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.terms import FACILITY_COUNTY
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.reports import Report
from cdc_ld.sample import reports
from cdc_ld.sample.counts import Counts, daily_counts
from cdc_ld.sample.hospitals import sample_hospitals

_DAYS, _WEEKS = 365, 12
_SUNDAY = 6


def sample_reports(now: datetime) -> Iterator[tuple[Hospital, Report]]:
    """Yield reports of every kind, each with its hospital. `now` must have a time zone.

    Every hospital has a year of daily records up to yesterday, recent weekly summaries, and a
    status from the last hour. Four of them also have a measure report and a bed census.
    """
    days = [now.date() - timedelta(days=back) for back in range(_DAYS, 0, -1)]
    for number, sample in enumerate(sample_hospitals()):
        hospital = sample.hospital
        reported = {day: counts for day in days if (counts := daily_counts(sample, day))}
        county = {FACILITY_COUNTY.name: str(hospital.county)}
        own: list[Report] = [
            DailyRecord(day, {**county, **counts}) for day, counts in reported.items()
        ]
        own += _weekly_summaries(days, reported)
        last_day, counts = max(reported.items())
        updated = now.replace(second=0, microsecond=0) - timedelta(minutes=number * 7 % 55)
        own.append(reports.status_report(updated, counts))
        if number % 11 == 0:
            own.append(reports.measure_report(last_day, counts))
            own.append(reports.bed_census(datetime.combine(last_day, time(12), now.tzinfo), counts))
        yield from ((hospital, report) for report in own)


def _weekly_summaries(days: list[date], reported: dict[date, Counts]) -> Iterator[Report]:
    sundays = [day for day in days[:-6] if day.weekday() == _SUNDAY]
    for sunday in sundays[-_WEEKS:]:
        week = (sunday + timedelta(days=number) for number in range(7))
        if counts := [reported[day] for day in week if day in reported]:
            yield reports.weekly_summary(sunday, counts)
