"""Decides whether a patient was on a ventilator during a day, and at its end."""

from cdc_ld.measure.clock import NEVER, Span
from cdc_ld.measure.data_warnings import DataWarning, Warnings
from cdc_ld.measure.facts import Ventilation

_HOURS = 3600


def ventilator_use(
    ventilations: list[Ventilation], stay: Span, day: Span, is_present: bool, warnings: Warnings
) -> tuple[bool, bool]:
    """Return whether the patient was ventilated during the day, and whether still at its end."""
    today = [(v, v.span) for v in ventilations if v.span and not v.doubt and v.span.overlaps(day)]
    ends = (span.last for v, span in today if v.has_end and span.last <= day.last)
    stopped = max(ends, default=-NEVER)
    # A reading shows that the ventilation went on, unless a procedure ended it afterwards.
    going = [s for v, s in today if s.last > day.last or (not v.has_end and s.first > stopped)]
    if going and is_present:
        warnings[DataWarning.EARLY_READING] += max(s.last for s in going) < day.last - 4 * _HOURS
        warnings[DataWarning.OLD_VENTILATION] += all(
            span.last == NEVER and span.first < stay.first - 24 * _HOURS for span in going
        )
        return True, True
    if is_present or not today:
        warnings.update(filter(None, (_doubt(each, stay, day) for each in ventilations)))
    return bool(today), False


def _doubt(ventilation: Ventilation, stay: Span, day: Span) -> DataWarning | None:
    """Return why a record that did not count may still mean a ventilator on the day."""
    if not (span := ventilation.span):
        return ventilation.doubt or DataWarning.UNDATED
    if span.overlaps(day):
        return ventilation.doubt
    if ventilation.lacks_end and span.overlaps(Span(stay.first, day.last)):
        return ventilation.doubt or DataWarning.NO_VENTILATION_END
    return None
