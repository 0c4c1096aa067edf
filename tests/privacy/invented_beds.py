"""Invents a hospital's bed censuses, and the order in which it sends and corrects them."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from random import Random

from tests.formats.oregon.extracts import beds, extract, patients

FIRST_TIME = datetime(2020, 11, 20, 20)
OPTIONAL_LEVELS = (
    *("Adult ICU 2", "Adult PCU", "Adult Obs", "Peds ICU", "Peds Med Surg", "Peds Obs"),
    *("NICU 3", "OB", "ED Adult", "ED Peds"),
)
# A ward has few beds, so that an extract is quick to read. Its capacity never changes.
BEDS = 40


@dataclass(frozen=True)
class Ward:
    """The COVID-19 patients of one level of care. `admitted` of them came the day before."""

    confirmed: int = 0
    suspected: int = 0
    admitted: int = 0


@dataclass(frozen=True)
class Round:
    """One submission, with the wards of each of its censuses, and those withdrawn after it."""

    censuses: dict[datetime, dict[str, Ward]]
    withdrawn: tuple[datetime, ...] = ()


def rows(hospital, time, wards):
    """Return the rows of one census. Each ward also has a patient without COVID-19."""
    parts = []
    for level, ward in wards.items():
        statuses = ["Confirmed"] * ward.confirmed + ["Suspected"] * ward.suspected
        for number, status in enumerate(statuses):
            admitted = (time - timedelta(1 if number < ward.admitted else 5)).isoformat()
            parts.append(patients(1, level, PatientCOVIDStatus=status, PatientAdmitDate=admitted))
        parts.append(beds(BEDS - len(statuses), level, occupied=1))
    return extract(
        *parts, at=time.isoformat(), FacilityID=hospital, Facility=f"Invented {hospital}"
    )


def _ward(random):
    confirmed = random.choice((0, 0, 12, 12, 12, 24, 24, 13, 1))
    suspected = random.choice((0, 0, 0, 0, 0, 0, 12, 12, 12, 2))
    return Ward(confirmed, suspected, min(confirmed, random.choice((0, 0, 0, 12, 12, 1))))


def _changed(random, wards):
    """Return the wards after a few patients or a cohort came, left or moved."""
    wards = dict(wards)
    for _ in range(random.randint(0, 2)):
        a, b = random.sample(sorted(wards), 2)
        change = random.choice(("cohort", "cohort", "leaves", "moves", "admitted"))
        if change == "cohort":
            wards[a] = _ward(random)
        elif change == "admitted":
            wards[a] = replace(wards[a], admitted=wards[a].admitted + 1)
        elif wards[a].confirmed:
            wards[a] = replace(wards[a], confirmed=wards[a].confirmed - 1)
            if change == "moves" and wards[b].confirmed < 26:
                wards[b] = replace(wards[b], confirmed=wards[b].confirmed + 1)
    return wards


def history(seed, censuses, rounds):
    """Return one hospital's `rounds` submissions of hourly or daily censuses."""
    random = Random(seed)
    levels = [
        "Adult Med Surg",
        "Adult ICU 3",
        *random.sample(OPTIONAL_LEVELS, random.randint(2, 5)),
    ]
    step = timedelta(hours=random.choice((1, 2, 24)))
    wards, truth = {level: _ward(random) for level in levels}, {}
    for number in range(censuses):
        truth[FIRST_TIME + number * step] = wards = _changed(random, wards)
    # The round in which each census is first sent. The last round has only corrections.
    sent_in = [random.randrange(rounds - 1) for _ in truth]
    if random.random() < 0.5:
        sent_in.sort()
    found, current = [], set()
    for number in range(rounds):
        due = {time for time, first in zip(truth, sent_in, strict=True) if first == number}
        if current and (number == rounds - 1 or random.random() < 0.5):
            time = random.choice(sorted(current))
            truth[time] = _changed(random, truth[time])
            due.add(time)
        current |= due
        withdrawn = (random.choice(sorted(current)),) if due and random.random() < 0.2 else ()
        current -= set(withdrawn)
        found.append(Round({time: truth[time] for time in sorted(due)}, withdrawn))
    return found
