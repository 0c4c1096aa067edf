"""The kinds of gap in patient records. A warning gives a count of each, and names no patient."""

from collections import Counter
from enum import Enum

_LIST_IT = "left out. List the hospital's own codes in value-sets/"


class DataWarning(Enum):
    """A kind of record that was left out, or that was counted in spite of a doubt."""

    NO_PERIOD = "Encounters with no start, or an end before it, left out"
    NO_SUBJECT = "Encounters, diagnoses, tests and ventilations with no patient, left out"
    UNKNOWN_SUBJECT = (
        "Diagnoses, tests and ventilations whose patient and encounter are not found, left out"
    )
    OTHER_SUBJECT = (
        "Diagnoses, tests and ventilations that name another patient than their encounter does, "
        "left out"
    )
    SUBJECT_BY_ENCOUNTER = (
        "Diagnoses, tests and ventilations whose patient is not found, counted for the patient of "
        "their encounter"
    )
    MERGED = "Patients who are merged with another of the day's patients, counted separately"
    UNORDERED_COPIES = (
        "Resources with copies that differ, and no version or time to order them. The copy that "
        "was read last is counted"
    )
    SAME_ID = (
        "Resources with the id of another but a `urn:` fullUrl of their own, counted separately. "
        "Check that they are not copies"
    )
    DELETED = "Resources that a Bundle deletes, left out"
    STATUS = "Encounters that are neither in-progress nor finished, left out"
    VISIT = "Outpatient, virtual and home encounters, which take no bed, left out"
    NO_END = "Finished encounters with no end, counted only on the day of their start"
    ENDED_EARLIER = "In-progress encounters that ended before the day, left out"
    ENDS_TODAY = "In-progress encounters that end on the day at no time, counted as still there"
    NEVER_CLOSED = (
        "Encounters that were probably never closed, as they are still open after a later stay or "
        "after 7 days in emergency, not counted at the end of the day"
    )
    LONG_OPEN = (
        "Encounters that are open for over 90 days, or for over 7 in emergency or overflow, "
        "counted. Check that they were not left open"
    )
    DEAD = "Patients with an open encounter who died on an earlier day, left out"
    NO_PATIENT = "Dangling references to a Patient, counted with unknown demographics"
    NO_LOCATION = "Dangling references to a Location"
    NO_REASON = "Dangling references to an encounter's diagnosis or reason"

    UNKNOWN_PLACE = "Patients at no location of a known type, counted as Other, not as inpatients"
    NEAR_ICU = "Patients at a location that looks like an ICU but is not listed, not counted in ICU"
    SEVERAL_PLACES = "Patients at locations of different types at once, counted at the likeliest"
    LEFT_PLACE = "Patients who have left their last location but not the hospital, counted there"
    ADMITTED_ELSEWHERE = "Admitted patients at an outpatient location, not counted as inpatients"
    SHARED_BED = "Patients in a bed that another patient has too. The bed is counted once"
    OVER_BEDS = "COVID-19 inpatients beyond the occupied beds, left out of CDC's counts"
    MAY_BE_BOARDING = (
        "Admitted patients whose emergency visit goes on too, counted in the inpatient bed and "
        "not as awaiting it. Check that they had moved"
    )
    MAY_AWAIT_BED = (
        "COVID-19 patients who are still in emergency or overflow, where no record shows whether "
        "they await a bed, counted in numC19OverflowPats"
    )
    MAY_HAVE_AWAITED_BED = (
        "COVID-19 patients who left emergency or overflow after the day, where no record shows "
        "whether they had awaited a bed, not counted in numC19OverflowPats"
    )

    UNDATED = "Diagnoses, tests and ventilations with no date, left out"
    UNKNOWN_STATUS = "Tests and ventilations whose status does not say that they happened, left out"
    NEAR_COVID = (
        "Diagnoses and tests that look like COVID-19, but whose code or code system is not "
        f"listed, {_LIST_IT}"
    )
    LATE_SIGN = (
        "Patients whose only signs of COVID-19 were recorded or issued after the day, or are dated "
        "after the stay, not counted as COVID-19 patients"
    )
    EARLY_SIGN = (
        "Patients whose only signs of COVID-19 came in the 14 days before the stay, and over 14 "
        "days before the day, not counted as COVID-19 patients"
    )
    REPORT_ONLY = (
        "Patients whose only sign of COVID-19 may be in a DiagnosticReport with no positive "
        "Observation, not counted as COVID-19 patients"
    )
    RESOLVED = (
        "Patients whose only diagnoses of COVID-19 are resolved, and began over 14 days before "
        "the stay, counted as COVID-19 patients"
    )
    ONSET_BY_RECORDING = (
        "Hospital onsets that are dated only by when a sign was recorded or issued, counted"
    )
    UNDATED_ONSET = (
        "COVID-19 patients with a stay of 14 days or more, whose signs have no onset and were "
        "recorded after it, not counted as hospital onset"
    )
    UNCLEAR = "Tests with a result in neither the positive nor the negative list, left out"
    MULTIPLEX = "Tests for several viruses that do not say whether SARS-CoV-2 was found, left out"
    NEAR_VENTILATION = (
        "Observations, procedures and diagnoses that look like a ventilator's, but whose code or "
        f"code system is not listed, {_LIST_IT}"
    )
    NO_READING = "Ventilator readings whose value is absent, left out"
    EXTUBATED = "Ventilations with no end that an extubation follows, counted as ended by it"
    MAY_BE_EXTUBATED = (
        "Ventilators of patients who may have been extubated, by a procedure whose code or status "
        "is not known, counted as in use"
    )
    NO_VENTILATION_END = "Completed ventilations with no end, counted only on the day of the start"
    OLD_VENTILATION = "Open ventilations that began before the stay, counted"
    EARLY_READING = (
        "Ventilators with no reading in the day's last 4 hours and no end, counted as in use"
    )
    UNDATED_DEATH = "COVID-19 patients marked as dead with no date, not counted as deaths"
    DEATH_AFTER_END = (
        "COVID-19 patients who died within 24 hours after an encounter's end, with no disposition "
        "to show where, not counted as deaths"
    )
    NEAR_DEATH = (
        "Discharges of COVID-19 patients that look like deaths, but whose code or code system is "
        f"not listed, {_LIST_IT}"
    )


Warnings = Counter[DataWarning]


def warning_texts(warnings: Warnings) -> list[str]:
    """Return a sentence for each kind of warning that occurred."""
    return [f"{each.value}: {warnings[each]:,}." for each in DataWarning if warnings[each]]
