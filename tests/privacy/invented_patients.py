"""Invents a hospital's patients, and the order in which it reports, corrects and withdraws days."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from random import Random

from tests.measure.cases import PLACES, lab, patient, stay

FIRST_DAY = date(2020, 9, 20)
# Multiples of 12 never differ by a small cell. The other sizes are near misses, which only a
# subtraction finds.
COHORT_SIZES = (12, 12, 12, 12, 24, 24, 24, 13, 23)


@dataclass(frozen=True)
class Cohort:
    """Patients with the same demographics, who have COVID-19 from day `first` to day `last`."""

    size: int
    gender: str
    first: int
    last: int
    place: str = "ward"
    hospital_onset: bool = False
    dies: bool = False
    born: str = "1975-01-01"
    race: str = "2106-3"
    ethnicity: str = "2186-5"


@dataclass(frozen=True)
class Round:
    """One submission, with the cohorts of each of its days, and the days withdrawn after it."""

    reports: dict[int, tuple[Cohort, ...]]
    withdrawn: tuple[int, ...] = ()


def day(number):
    return (FIRST_DAY + timedelta(number)).isoformat()


def resources(cohorts, today):
    """Return the FHIR resources of the patients who are in the hospital on day `today`."""
    found = [*PLACES, patient("other"), stay("other", day(-30))]
    for number, c in enumerate(cohorts):
        for name in (f"p{number}-{n}" for n in range(c.size) if c.first <= today <= c.last):
            start = day(c.first - 20 * c.hospital_onset)
            end = day(c.last) if c.last == today else None
            found += [
                patient(name, [c.race], [c.ethnicity], gender=c.gender, birthDate=c.born),
                stay(name, start, end, c.place, disposition="exp" if end and c.dies else None),
                lab(name, day(c.first)),
            ]
    return found


def _demographics(random):
    return {
        "gender": random.choice(("female", "male")),
        "born": random.choice(("1935-01-01", "1955-01-01", "1975-01-01")),
        "race": random.choice(("2106-3", "2054-5", "2028-9")),
        "ethnicity": random.choice(("2135-2", "2186-5")),
    }


def _cohort(random, size, demographics, days):
    first = random.randrange(days)
    course = random.choice(("stays", "dies", "dies", "waits", "onset"))
    return Cohort(
        size,
        first=first,
        last=first + random.randrange(2 if course == "dies" else days),
        place="ed" if course == "waits" else random.choice(("ward", "icu")),
        hospital_onset=course == "onset",
        dies=course == "dies" or random.random() < 0.2,
        **random.choice(demographics),
    )


def _corrected(random, cohorts, invent):
    """Return the cohorts after one or two corrections."""
    cohorts = list(cohorts)
    for _ in range(random.randint(1, 2)):
        old = cohorts.pop(random.randrange(len(cohorts)))
        cohorts += random.choice(
            (
                [],
                [replace(old, size=old.size - 1)],
                [replace(old, dies=not old.dies)],
                [replace(old, place="ward" if old.place == "ed" else "ed")],
                [old, invent(1)],
                [old, invent(random.choice(COHORT_SIZES))],
                [old, invent(random.choice(COHORT_SIZES))],
            )
        )
    return tuple(cohorts)


def history(seed, days, rounds):
    """Return one hospital's `rounds` submissions about `days` days."""
    random = Random(seed)
    demographics = [_demographics(random) for _ in range(random.randint(2, 3))]

    def invent(size):
        return _cohort(random, size, demographics, days)

    cohorts = (
        *(Cohort(12, first=0, last=days, **each) for each in demographics),
        *(invent(random.choice(COHORT_SIZES)) for _ in range(days + 1)),
        *(invent(1) for _ in range(random.choice((0, 0, 1, 2)))),
    )
    # The round in which each day is first sent. The last round has only corrections.
    sent_in = [random.randrange(rounds - 1) for _ in range(days)]
    if random.random() < 0.5:
        sent_in.sort()
    found, current = [], set()
    for number in range(rounds):
        due = {n for n in range(days) if sent_in[n] == number}
        if current and (number == rounds - 1 or random.random() < 0.5):
            cohorts = _corrected(random, cohorts, invent)
            due |= set(random.sample(sorted(current), min(2, len(current))))
        current |= due
        withdrawn = (random.choice(sorted(current)),) if due and random.random() < 0.2 else ()
        current -= set(withdrawn)
        found.append(Round(dict.fromkeys(sorted(due), cohorts), withdrawn))
    return found
