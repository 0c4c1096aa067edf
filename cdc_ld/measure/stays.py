"""Joins a patient's encounters into stays, and finds the signs of COVID-19 in a stay."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from cdc_ld.measure.clock import Clock, Span
from cdc_ld.measure.data_warnings import DataWarning, Warnings
from cdc_ld.measure.facts import CovidEvidence, Encounter
from cdc_ld.measure.records import Records

_TWO_WEEKS = timedelta(days=14)


class Dated(NamedTuple):
    """An encounter that has a period, with its key. These sort in order of their start."""

    span: Span
    key: str
    encounter: Encounter


@dataclass(slots=True)
class Stay:
    """A series of encounters with no whole night between them, such as both sides of a transfer."""

    span: Span
    encounters: list[Dated]


def stays_of(encounters: list[Dated], clock: Clock) -> list[Stay]:
    """Return the stays that one patient's sorted encounters make."""
    stays: list[Stay] = []
    for each in encounters:
        if stays and continues(stays[-1].span.last, each.span.first, clock):
            stays[-1].span = Span(stays[-1].span.first, max(stays[-1].span.last, each.span.last))
            stays[-1].encounters.append(each)
        else:
            stays.append(Stay(each.span, [each]))
    return stays


def continues(left: float, arrived: float, clock: Clock) -> bool:
    """Return whether a patient arrived no later than the day on which they left."""
    return arrived <= left or clock.day_of(arrived) == clock.day_of(left)


class _Sign(NamedTuple):
    """A sign of COVID-19."""

    began: float
    known: float
    is_current: bool
    """Whether it makes the patient a COVID-19 patient on the day."""


class Signs:
    """Judges stays by the signs of COVID-19 that were known at the end of one day."""

    def __init__(self, records: Records, day: date) -> None:
        self._records, self._clock = records, records.clock
        self._recently = self._clock.days(day - _TWO_WEEKS, day)

    def of(
        self, stay: Stay, evidence: Mapping[str, CovidEvidence], warnings: Warnings
    ) -> tuple[bool, float | None]:
        """Return whether the patient has COVID-19, and when a hospital onset became known."""
        if not (signs := list(self._signs(stay, evidence, warnings))):
            return False, None
        began, known = min(sign.began for sign in signs), min(sign.known for sign in signs)
        is_late = self._clock.day_of(began) - self._clock.day_of(stay.span.first) >= _TWO_WEEKS
        return any(sign.is_current for sign in signs), known if is_late else None

    def _signs(
        self, stay: Stay, evidence: Mapping[str, CovidEvidence], warnings: Warnings
    ) -> Iterator[_Sign]:
        """Yield the signs from two weeks before a stay until it or the day ends."""
        records, admitted = self._records, stay.span.first
        for span, _, encounter in stay.encounters:
            if encounter.is_for_covid:
                yield _Sign(span.first, span.first, True)
            elif encounter.looks_like_covid:
                warnings[DataWarning.NEAR_COVID] += 1
        starts = {key: span.first for span, key, _ in stay.encounters}
        cited = {
            records.key(reason): span.first
            for span, _, encounter in reversed(stay.encounters)
            for reason in encounter.reasons
        }
        before = self._clock.day_of(admitted) - _TWO_WEEKS
        earliest = self._clock.days(before, before).first
        end = min(stay.span.last, self._recently.last)
        for key, each in evidence.items():
            linked = cited.get(key, starts.get(records.key(each.encounter or "")))
            began = linked if each.began is None else each.began
            if began is None:
                warnings[each.doubt or DataWarning.UNDATED] += 1
                continue
            known = each.known or began
            if stay.span.last <= self._recently.last:
                known = min(known, end)  # No later day's report will see this stay.
            if began > end or known > end or (known < earliest and linked is None):
                continue
            if each.doubt:
                warnings[each.doubt] += 1
            else:
                is_recent = known >= min(admitted, self._recently.first)
                yield _Sign(began, known, linked is not None or is_recent)
