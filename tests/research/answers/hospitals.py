"""Answers with a row for each hospital. Each function has the name of its query."""

import statistics
from fractions import Fraction
from math import floor

from numpy import float32

from tests.research.answers.support import by_id, mean, on, quotient


def _latest(data):
    return [max(group, key=lambda r: r.day) for _, group in by_id(data.records)]


def completeness(data):
    days = {id: [r.day for r in group] for id, group in by_id(data.records)}
    rows = [(id, min(d), max(d), max(d) - min(d), len(d)) for id, d in days.items()]
    return sorted(rows, key=lambda row: (row[4], row[0]))


def crosswalk(data):
    return [(h.iri, h.name, *h.id.split("-"), h.county, h.zip) for h in data.hospitals]


def decimal_round(data):
    def percent(records):
        rate = mean([quotient(r.occupied, r.beds) for r in records])
        return Fraction(floor(rate * 1000 + Fraction(1, 2)), 10)

    records = [r for r in data.having("beds", "occupied") if r.beds > 0]
    return [(id, percent(group)) for id, group in by_id(records)]


def float_occupancy(data):
    records = [r for r in on(data.having("beds", "occupied"), "2020-04-15") if r.beds > 0]
    rows = [(r.hospital.name, float32(r.occupied) / float32(r.beds)) for r in records]
    return sorted(rows, key=lambda row: (-row[1], row[0]))


def latest_not_exists(data):
    return [(r.hospital.iri, r.day, r.beds) for r in _latest(data)]


def latest_subselect(data):
    return sorted((r.hospital.name, r.day, r.beds, r.occupied) for r in _latest(data))


def missing_values(data):
    return [
        (id, len(group), sum(r.icu_occupied is None for r in group))
        for id, group in by_id(data.records)
    ]


def nearest_free_icu(data):
    def squared_distance(hospital):
        north = (hospital.latitude - Fraction("40.758")) * Fraction("111.2")
        east = (hospital.longitude - Fraction("-73.9855")) * Fraction("84.3")
        return north**2 + east**2

    rows = [
        (r.hospital.name, r.icu - r.icu_occupied, squared_distance(r.hospital))
        for r in on(data.having("icu", "icu_occupied"), "2020-04-12")
        if r.icu > r.icu_occupied and r.hospital.latitude is not None
    ]
    return sorted(rows, key=lambda row: (row[2], row[0]))[:5]


def top3_per_county(data):
    records = on(data.having("covid"), "2020-04-12")

    def rank(record):
        county = record.hospital.county
        return 1 + sum(r.covid > record.covid for r in records if r.hospital.county == county)

    rows = [(r.hospital.county, r.hospital.iri, r.covid, rank(r)) for r in records if rank(r) <= 3]
    return sorted(rows, key=lambda row: (row[0], row[3], row[1]))


def variance(data):
    groups = by_id(data.having("occupied"))
    counts = {id: [Fraction(r.occupied) for r in group] for id, group in groups}
    return [(id, mean(n), statistics.variance(n)) for id, n in counts.items() if len(n) > 1]
