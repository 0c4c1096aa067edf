"""The kinds of gap in patient records. A warning gives a count of each, and names no patient."""

from collections import Counter
from enum import Enum

_LIST_IT = "left out. List the hospital's own codes in value-sets/"


class DataWarning(Enum):
    """A kind of record that was left out, or that was counted in spite of a doubt."""

    NO_PERIOD = "Encounters with no start, or an end before it, left out"
    NO_SUBJECT = "Encounters, diagnoses, tests and ventilations with no patient, left out"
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
    UNCLEAR = "Tests with a result in neither the positive nor the negative list, left out"
    MULTIPLEX = "Tests for several viruses that do not say whether SARS-CoV-2 was found, left out"
    NEAR_VENTILATION = (
        "Observations and procedures that look like a ventilator's, but whose code or code system "
        f"is not listed, {_LIST_IT}"
    )
    NO_VENTILATION_END = "Completed ventilations with no end, counted only on the day of the start"
    OLD_VENTILATION = "Open ventilations that began before the stay, counted"
    EARLY_READING = (
        "Ventilators with no reading in the day's last 4 hours and no end, counted as in use"
    )
    UNDATED_DEATH = "COVID-19 patients marked as dead with no date, not counted as deaths"
    NEAR_DEATH = (
        "Discharges of COVID-19 patients that look like deaths, but whose code or code system is "
        f"not listed, {_LIST_IT}"
    )


Warnings = Counter[DataWarning]


def warning_texts(warnings: Warnings) -> list[str]:
    """Return a sentence for each kind of warning that occurred."""
    return [f"{each.value}: {warnings[each]:,}." for each in DataWarning if warnings[each]]
