"""Decides whether a patient was on a ventilator during a day, and at its end."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

from cdc_ld.measure.clock import NEVER, Span
from cdc_ld.measure.data_warnings import DataWarning, Warnings
from cdc_ld.measure.facts import Ventilation

_HOURS = 3600


def ventilator_use(
    records: list[Ventilation], stay: Span, day: Span, is_present: bool, warnings: Warnings
) -> tuple[bool, bool]:
    """Return whether the patient was ventilated during the day, and whether still at its end."""
    ventilations = list(_closed(records))
    today = [(v, v.span) for v in ventilations if v.span and not v.doubt and v.span.overlaps(day)]
    stopped = max((end for end in _ends(records) if end <= day.last), default=-NEVER)
    # A reading shows that the ventilation went on, unless a procedure ended it afterwards.
    going = [s for v, s in today if s.last > day.last or (not v.has_end and s.first > stopped)]
    if going and is_present:
        warnings[DataWarning.EARLY_READING] += max(s.last for s in going) < day.last - 4 * _HOURS
        warnings[DataWarning.OLD_VENTILATION] += all(
            span.last == NEVER and span.first < stay.first - 24 * _HOURS for span in going
        )
        since = Span(max(span.first for span in going), day.last)
        warnings[DataWarning.MAY_BE_EXTUBATED] += any(
            v.is_extubation and v.doubt and (v.span or since).overlaps(since) for v in records
        )
        return True, True
    if is_present or not today:
        warnings.update(filter(None, (_doubt(each, stay, day) for each in ventilations)))
    if is_present:  # The ventilation may have gone on through a tracheostomy.
        warnings[DataWarning.EXTUBATED] += any(
            _is_open(v) and not v.is_reading and v.span and stay.first <= v.span.first <= day.last
            for v in records
        )
    return bool(today), False


def _ends(records: list[Ventilation]) -> list[float]:
    """Return the times at which a procedure ended a ventilation, in order."""
    ends = (v.span for v in records if (v.has_end or v.is_extubation) and not v.doubt)
    return sorted(span.last for span in ends if span)


def _is_open(each: Ventilation) -> bool:
    is_sure = not (each.doubt or each.is_extubation)
    return is_sure and each.span is not None and each.span.last == NEVER


def _closed(records: list[Ventilation]) -> Iterator[Ventilation]:
    """Yield the ventilations, with an end for each open one that a later record ends.

    Any procedure's end closes a reading. Only an extubation closes another procedure.
    """
    ends = _ends(records)
    extubations = sorted(
        v.span.first for v in records if v.is_extubation and v.span and not v.doubt
    )
    for each in records:
        if each.span and _is_open(each):
            stops = ends if each.is_reading else extubations
            if (index := bisect_right(stops, each.span.first)) < len(stops):
                each = replace(each, span=Span(each.span.first, stops[index]), has_end=True)
        if not each.is_extubation:
            yield each


def _doubt(ventilation: Ventilation, stay: Span, day: Span) -> DataWarning | None:
    """Return why a record that did not count may still mean a ventilator on the day."""
    if not (span := ventilation.span):
        return ventilation.doubt or DataWarning.UNDATED
    if span.overlaps(day):
        return ventilation.doubt
    if ventilation.lacks_end and span.overlaps(Span(stay.first, day.last)):
        return ventilation.doubt or DataWarning.NO_VENTILATION_END
    return None
