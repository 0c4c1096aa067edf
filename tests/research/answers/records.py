"""Answers with a row for each hospital and day. Each function has the name of its query."""

from datetime import date, timedelta

from tests.research.answers.support import between, by_id, mean
from tests.research.data import WEEKS, hospital_iri
from tests.research.terms import SCHEMA, TYPE, Iri

DAY = timedelta(1)
CUBE = "http://purl.org/linked-data/cube#"
SDMX = "http://purl.org/linked-data/sdmx/2009/"


def _patients(data):
    return {(r.id, r.day): r.covid for r in data.having("covid")}


def construct_cube(data):
    triples = [
        (r.iri, Iri(predicate), value)
        for r in between(data.having("covid"), "2020-04-05", "2020-04-11")
        for predicate, value in [
            (TYPE, Iri(CUBE + "Observation")),
            (SDMX + "dimension#refArea", r.hospital.iri),
            (SDMX + "dimension#refPeriod", r.day),
            (SDMX + "measure#obsValue", r.covid),
        ]
    ]
    return sorted(triples)


def day_over_day(data):
    patients = _patients(data)
    return [
        (r.id, r.day, r.covid - patients[r.id, r.day - DAY])
        for r in between(data.having("covid"), "2020-04-02", "2020-04-08")
        if (r.id, r.day - DAY) in patients
    ]


def gaps_next_day(data):
    reported = {(r.id, r.day) for r in data.records}
    april = between(data.records, "2020-04-01", "2020-04-30")
    return [(r.id, r.day) for r in april if (r.id, r.day + DAY) not in reported]


def long_format(data):
    return sorted(
        (r.id, r.day, Iri(SCHEMA + measure), value)
        for r in between(data.records, "2020-06-01", "2020-06-07")
        for measure, value in [
            ("cvdNumBedsOcc", r.occupied),
            ("cvdNumICUBedsOcc", r.icu_occupied),
            ("cvdNumC19HospPats", r.covid),
        ]
        if value is not None
    )


def outliers(data):
    records = data.having("beds")
    means = {id: mean([r.beds for r in group]) for id, group in by_id(records)}
    return [
        (r.id, r.day, r.beds, means[r.id])
        for r in records
        if abs(r.beds - means[r.id]) > means[r.id] / 2
    ]


def revisions(data):
    current = {r.iri: r.occupied for r in data.having("occupied")}
    return sorted(
        (old.iri, old.occupied, current[old.iri], current[old.iri] - old.occupied)
        for old, _ in data.archived
        if old.iri in current and current[old.iri] != old.occupied
    )


def rolling_mean_hospital(data):
    patients = _patients(data)

    def window(record):
        keys = [(record.id, record.day - n * DAY) for n in range(7)]
        return [patients[key] for key in keys if key in patients]

    records = between(data.records, "2020-05-01", "2020-05-15")
    return [(r.hospital.iri, r.day, mean(window(r))) for r in records]


def tidy_frame(data):
    return [
        (r.id, r.hospital.name, r.day, r.beds, r.occupied, r.icu, r.icu_occupied, r.covid)
        for r in between(data.records, "2020-04-01", "2020-04-30")
    ]


def union_daily_weekly(data):
    july = between(data.having("occupied"), "2020-07-01", "2020-07-31")
    daily = [(r.hospital.iri, r.day, r.occupied, "daily") for r in july]
    weekly = [
        (hospital_iri(week.id), week.start, week.occupied, "weekly")
        for week in WEEKS
        if week.occupied is not None and date(2020, 7, 1) <= week.start <= date(2020, 7, 31)
    ]
    return sorted(daily + weekly, key=lambda row: (row[0], row[1], row[3]))
