"""Facts: the few values that the measure needs from each FHIR resource.

Facts are about patients, so they are held only in memory.
"""

from dataclasses import dataclass
from datetime import date
from enum import Enum, auto

from cdc_ld.kinds.measure.codes import UNKNOWN, UNKNOWN_GENDER
from cdc_ld.measure.clock import Span
from cdc_ld.measure.code_systems import Code
from cdc_ld.measure.data_warnings import DataWarning

BED, ROOM = "BD", "RO"


class Setting(Enum):
    """The kind of care that an encounter's class names. A VISIT, such as a call, takes no bed."""

    ADMISSION = auto()
    EMERGENCY = auto()
    VISIT = auto()
    OTHER = auto()


@dataclass(frozen=True, slots=True)
class Patient:
    """A patient's demographics and death."""

    born: tuple[date, date] | None = None
    """The earliest and latest day that the birth date may mean."""
    gender: str = UNKNOWN_GENDER
    ethnicity: str = UNKNOWN
    race: str = UNKNOWN
    died: Span | None = None
    is_dead: bool = False
    merged: tuple[str, ...] = ()
    """References to the Patients that this one replaces, or is replaced by."""


@dataclass(frozen=True, slots=True)
class Location:
    """A Location's type codes, and the reference to the Location that it is part of."""

    types: tuple[Code, ...]
    part_of: str | None
    form: str | None
    """Its physical type, such as BED or ROOM."""
    looks_like_icu: bool


@dataclass(frozen=True, slots=True)
class Placement:
    """The time that an encounter's patient spent at one Location."""

    location: str | None
    span: Span
    is_active: bool
    is_over: bool
    """Whether it is completed but has no end time, so that its span is too long."""
    is_bed: bool


@dataclass(frozen=True, slots=True)
class Encounter:
    """A patient's admission or visit: when and where it was, why, and how it ended."""

    subject: str | None
    status: str
    span: Span | None
    lacks_end: bool
    """Whether it is finished but has no end time. Its span then covers only its start."""
    setting: Setting
    part_of: str | None
    placements: tuple[Placement, ...]
    has_planned_place: bool
    is_for_covid: bool
    looks_like_covid: bool
    reasons: tuple[str, ...]
    """References to its reasons and diagnoses."""
    admitting: tuple[str, ...]
    """Those of `reasons` that the patient had on arrival."""
    ended_in_death: bool
    looks_like_death: bool
    left_alive: bool
    provider: str | None


@dataclass(frozen=True, slots=True)
class CovidEvidence:
    """A diagnosis of COVID-19, or a test for it that is not negative."""

    subject: str | None
    encounter: str | None
    began: float | None
    """When the illness began, or the specimen was taken."""
    known: float | None
    """When it was recorded, or the result came."""
    doubt: DataWarning | None = None
    """Why it does not count, if it only may show COVID-19."""
    has_onset: bool = True
    """Whether `began` is stated. If not, it is only the time of recording."""
    abated: float | None = None
    is_resolved: bool = False


@dataclass(frozen=True, slots=True)
class Ventilation:
    """A time at which a patient was on a ventilator, or was taken off one."""

    subject: str | None
    encounter: str | None
    span: Span | None
    has_end: bool = False
    """Whether the span ends when the ventilation did. A reading shows only that it went on."""
    lacks_end: bool = False
    """Whether it is a completed procedure with no end time. Its span then covers only its start."""
    doubt: DataWarning | None = None
    """Why it does not count, if it only may show ventilation."""
    is_reading: bool = False
    is_extubation: bool = False


Fact = Patient | Location | Encounter | CovidEvidence | Ventilation
