"""Answers that add up many hospitals. A query's function has the query's name."""

from collections import Counter
from datetime import timedelta
from fractions import Fraction

from tests.research.answers.support import between, by_day, grouped, mean, on, quotient
from tests.research.terms import Concatenation

POPULATIONS = {
    "Bronx": 1_472_654,
    "Kings": 2_736_074,
    "New York": 1_694_251,
    "Queens": 2_405_464,
    "Richmond": 495_747,
}
BANDS = [(5, "low"), (10, "moderate"), (20, "high")]
"""Each band of stress, with the percentage of beds at which it ends."""


def _patients(records):
    return sum(record.covid for record in records)


def as_of(data):
    return occupied_by_day(data.having("occupied"))


def ask_overfull(data):
    return [(any(r.icu_occupied > r.icu for r in data.having("icu", "icu_occupied")),)]


def bounding_box(data):
    inside = [
        r
        for r in data.having("icu", "icu_occupied")
        if r.hospital.latitude is not None
        and 40.70 < r.hospital.latitude < 40.88
        and -74.02 < r.hospital.longitude < -73.90
    ]
    return [(day, sum(r.icu - r.icu_occupied for r in group)) for day, group in by_day(inside)]


def daily_total(data):
    return [(day, _patients(group), len(group)) for day, group in by_day(data.having("covid"))]


def epiweek(data):
    def week(record):
        # In 2020, an MMWR week has the number of the ISO week that starts one day later.
        return (record.day + timedelta(1)).isocalendar().week

    weeks = grouped(between(data.having("covid"), "2020-04-05", "2020-09-26"), week)
    return [(number, min(r.day for r in group), _patients(group)) for number, group in weeks]


def group_concat(data):
    records = on(data.having("icu", "icu_occupied"), "2020-04-12")
    full = [r.hospital for r in records if 0 < r.icu <= r.icu_occupied]
    return [
        (county, len(group), Concatenation(hospital.name for hospital in group))
        for county, group in grouped(full, lambda hospital: hospital.county)
    ]


def month_substr(data):
    return [
        (month, mean([r.covid for r in group]), max(r.covid for r in group))
        for month, group in grouped(data.having("covid"), lambda r: f"{r.day:%Y-%m}")
    ]


def month_year(data):
    records = [r for r in data.having("covid") if r.hospital.state]
    months = grouped(records, lambda r: (r.hospital.state, r.day.year, r.day.month))
    return [(*key, _patients(group)) for key, group in months]


def name_contains(data):
    records = [r for r in data.having("covid") if "medical" in r.hospital.name.lower()]
    return [(day, _patients(group)) for day, group in by_day(records)]


def per_capita(data):
    records = [r for r in data.having("covid") if r.hospital.county in POPULATIONS]
    return [
        (county, day, quotient(_patients(group) * 100_000, POPULATIONS[county]))
        for (county, day), group in grouped(records, lambda r: (r.hospital.county, r.day))
    ]


def stress_bands(data):
    def band(record):
        percent = Fraction(100 * record.covid, record.beds)
        return next((name for end, name in BANDS if percent < end), "extreme")

    return sorted(Counter(band(r) for r in data.having("beds", "covid") if r.beds > 0).items())


def threshold_if(data):
    records = [r for r in data.having("icu", "icu_occupied") if r.icu > 0]
    return [
        (day, sum(10 * r.icu_occupied >= 9 * r.icu for r in group), len(group))
        for day, group in by_day(records)
    ]


def occupied_by_day(records):
    """The answer of `as-of` at a time when these records were current."""
    return [(day, sum(r.occupied for r in group)) for day, group in by_day(records)]
