"""Counts one day's patients into the five groups of the computable measure."""

from collections import Counter
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from decimal import Decimal

from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.measure.capacities import Capacities
from cdc_ld.measure.clock import NEVER
from cdc_ld.measure.data_warnings import DataWarning
from cdc_ld.measure.facts import Patient
from cdc_ld.measure.patient_day import Case, PatientDays
from cdc_ld.measure.places import INPATIENT, Area
from cdc_ld.measure.records import Records
from cdc_ld.model.advice import option
from cdc_ld.model.numbers import ratio


def compute(
    records: Records, day: date, capacities: Capacities, prior: MeasureReport | None
) -> tuple[MeasureReport, list[str]]:
    """Return the day's report, and warnings about it. The report still has its small cells."""
    patient_days, clock = PatientDays(records, day), records.clock
    capacity, extensions = capacities.counts, _extensions(patient_days, capacities)
    notes = [*patient_days.notes, *_gap_warnings(day, prior)]
    covid = [case for case in patient_days.cases if case.has_covid]
    inpatients = [case for case in covid if case.area in INPATIENT]
    dead = [case for case in covid if case.died]
    # A patient stays in numC19HOPats from day to day, and joins the total only once.
    since = -NEVER
    if prior and prior.count(codes.ONSET, codes.ONSET_TO_DATE) is not None:
        since = clock.instant(prior.end)
    onset = {
        codes.COVID_INPATIENTS: inpatients,
        codes.ONSET_PATIENTS: [case for case in inpatients if case.has_hospital_onset],
        codes.ONSET_TO_DATE: [c for c in covid if c.first_onset and c.first_onset >= since],
    }
    deaths = {codes.COVID_PATIENTS: covid, codes.DEATHS_IN_PERIOD: dead, codes.DEATHS_TO_DATE: dead}
    ventilated = sum(c.presence.is_on_ventilator for c in patient_days.cases if c.presence)
    in_use, score = _utilisation(codes.VENTILATORS, capacity.get("numVent"), ventilated, notes)
    groups = (
        _encounters(covid),
        _events(codes.ONSET, onset, day, prior, notes),
        _events(codes.DEATHS, deaths, day, prior, notes),
        Group(codes.VENTILATORS, in_use, score=score),
        _beds(patient_days.beds, capacity, notes),
    )
    start, end = clock.midnight(day), clock.midnight(day + timedelta(days=1))
    return MeasureReport(start, end, groups, extensions=extensions), notes


def age_band(patient: Patient, day: date) -> str:
    """Return the code of a patient's age band on a day, or `Unknown`.

    A birth date that is only a year or a month has a band if all of its days are in the same one.
    """
    if not patient.born or patient.born[0] > day:
        return codes.UNKNOWN
    ages = (day.year - b.year - ((day.month, day.day) < (b.month, b.day)) for b in patient.born)
    bands = {codes.AGE_BANDS[min(max(age // 10 - 1, 0), len(codes.AGE_BANDS) - 1)] for age in ages}
    return bands.pop() if len(bands) == 1 else codes.UNKNOWN


_STRATUM_OF: dict[str, Callable[[Patient, date], str]] = {
    codes.BY_AGE: age_band,
    codes.BY_GENDER: lambda patient, _: patient.gender,
    codes.BY_ETHNICITY: lambda patient, _: patient.ethnicity,
    codes.BY_RACE: lambda patient, _: patient.race,
}
"""For each demographic stratifier, the function that gives a patient's stratum on a day."""


def _extensions(patient_days: PatientDays, capacities: Capacities) -> dict[str, int | date]:
    """Return CDC's COVID-19 counts at the end of the day, and the dates of carried capacities."""
    present = [(c, c.presence) for c in patient_days.cases if c.has_covid and c.presence]
    inpatients = [(case, now) for case, now in present if now.place.area in INPATIENT]
    waiting = [now for _, now in present if now.awaits_bed]
    # CDC allows no more inpatients than occupied beds, though a newborn shares its mother's.
    beds = sum(patient_days.beds[area] for area in INPATIENT)
    patient_days.warnings[DataWarning.OVER_BEDS] = max(0, len(inpatients) - beds)
    counts = {
        "numC19HospPats": min(beds, len(inpatients)),
        "numC19MechVentPats": min(beds, sum(now.is_on_ventilator for _, now in inpatients)),
        "numC19HOPats": min(beds, sum(case.has_hospital_onset for case, _ in inpatients)),
        "numC19OverflowPats": len(waiting),
        "numC19OFMechVentPats": sum(now.is_on_ventilator for now in waiting),
    }
    return {
        **{codes.END_OF_DAY[name]: count for name, count in counts.items()},
        **{codes.STATED_ON[name]: day for name, day in capacities.carried.items()},
    }


def _gap_warnings(day: date, prior: MeasureReport | None) -> list[str]:
    if prior is None:
        return [f"There is no prior report, so the cumulative totals start on {day}."]
    first, last = prior.end.date(), day - timedelta(days=1)
    if first > last:
        return []
    gap = str(first) if first == last else f"{first} to {last}"
    return [
        f"No report covers {gap}, so the cumulative totals may lack deaths and onsets of that "
        "time. Compute each day in order."
    ]


def _encounters(covid: list[Case]) -> Group:
    counts = Counter((case.area in INPATIENT, case.is_ventilated) for case in covid)
    classes = {
        codes.INPATIENT_VENTILATED: counts[True, True],
        codes.INPATIENT_NOT_VENTILATED: counts[True, False],
        codes.OVERFLOW_VENTILATED: counts[False, True],
        codes.OVERFLOW_NOT_VENTILATED: counts[False, False],
    }
    strata = tuple(
        Stratum(value, (Population(codes.COVID_PATIENTS, n),)) for value, n in classes.items()
    )
    by_place = Stratifier(codes.BY_PLACE_AND_VENTILATOR, strata)
    return Group(codes.ENCOUNTERS, (Population(codes.COVID_PATIENTS, len(covid)),), (by_place,))


def _events(
    code: str,
    members: dict[str, list[Case]],
    day: date,
    prior: MeasureReport | None,
    notes: list[str],
) -> Group:
    """Return the group of hospital onsets or of deaths, with its demographic strata.

    `members` has the cases of three populations, in this order: the initial population, the
    numerator, and the cases to add to the cumulative total.
    """
    _, numerator, cumulative = members
    before = prior.count(code, cumulative) if prior else 0
    if before is None:
        notes.append(f"The prior report has no {cumulative}, so it starts again on {day}.")
        prior, before = None, 0

    def populations(counts: Mapping[str, int], carried: int | None) -> tuple[Population, ...]:
        total = None if carried is None else carried + counts[cumulative]
        return tuple(Population(n, total if n == cumulative else counts[n]) for n in members)

    stratifiers, lost = [], []
    for name in codes.DEMOGRAPHICS:
        values, stratum_of = codes.STRATA[name], _STRATUM_OF[name]
        counts = {n: Counter(stratum_of(c.patient, day) for c in own) for n, own in members.items()}
        carried = _carried(prior, code, name, cumulative)
        # Strata that were withheld, or classed another way, do not add up to the prior's total.
        is_complete = sum(carried[value] for value in values) == before
        if not is_complete:
            lost.append(name)
        strata = (
            Stratum(
                value,
                populations(
                    {n: counts[n][value] for n in members}, carried[value] if is_complete else None
                ),
            )
            for value in values
        )
        stratifiers.append(Stratifier(name, tuple(strata)))
    if lost:
        notes.append(
            f"{cumulative} is left out of {', '.join(lost)}: the prior report withholds or lacks "
            f"it there. To keep it, give the prior day's {option('output')} file as "
            f"{option('prior')}."
        )
    totals = {name: len(own) for name, own in members.items()}
    score = ratio(totals[numerator], before + totals[cumulative])
    return Group(code, populations(totals, before), tuple(stratifiers), score)


def _carried(prior: MeasureReport | None, group: str, by: str, population: str) -> Counter[str]:
    """Return the prior report's count of a population in each stratum of a stratifier."""
    groups = [each for each in prior.groups if each.code == group] if prior else []
    strata = (s for g in groups for each in g.stratifiers if each.code == by for s in each.strata)
    return Counter(
        {
            stratum.value: each.count
            for stratum in strata
            for each in stratum.populations
            if each.code == population and isinstance(each.count, int)
        }
    )


def _beds(areas: Counter[Area], capacity: Mapping[str, int], notes: list[str]) -> Group:
    total, beds, icu = map(capacity.get, ("numTotBeds", "numBeds", "numICUBeds"))
    occupied = areas.total()
    classes = {
        codes.ICU: (icu, areas[Area.ICU]),
        codes.NON_ICU: (_difference(beds, icu), areas[Area.WARD]),
        codes.OTHER: (_difference(total, beds), occupied - areas[Area.ICU] - areas[Area.WARD]),
    }
    strata = tuple(
        Stratum(value, *_utilisation(codes.BEDS, own_beds, used, notes, value))
        for value, (own_beds, used) in classes.items()
    )
    populations, score = _utilisation(codes.BEDS, total, occupied, notes)
    return Group(codes.BEDS, populations, (Stratifier(codes.BY_TYPE_OF_LOCATION, strata),), score)


def _utilisation(
    group: str, total: int | None, used: int, notes: list[str], stratum: str | None = None
) -> tuple[tuple[Population, ...], Decimal | None]:
    """Return the populations (total, in use, free) and the score of beds or ventilators."""
    names = tuple(codes.MEASURES[codes.COMPUTABLE][group].roles)
    free = _difference(total, used)
    if free is not None and free < 0:
        what = f"{group} ({stratum})" if stratum else group
        notes.append(f"{what}: {used:,} in use, of {total:,}. {names[-1]} is left out.")
        free = None
    return tuple(map(Population, names, (total, used, free))), ratio(used, total)


def _difference(whole: int | None, part: int | None) -> int | None:
    return None if whole is None or part is None else whole - part
