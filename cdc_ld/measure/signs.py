"""Finds the signs of COVID-19 in a stay, and whether they show a hospital onset."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from cdc_ld.measure.clock import NEVER, Span
from cdc_ld.measure.data_warnings import DataWarning, Warnings
from cdc_ld.measure.facts import CovidEvidence
from cdc_ld.measure.records import Records
from cdc_ld.measure.stays import Stay

_TWO_WEEKS = timedelta(days=14)
_WHY_NOT_COUNTED = (DataWarning.LATE_SIGN, DataWarning.EARLY_SIGN, DataWarning.REPORT_ONLY)
"""The doubts that matter only if the patient has no sign that counts."""


class _Sign(NamedTuple):
    """A sign of COVID-19."""

    began: float
    """NEVER if the records show only that it belongs to the stay."""
    known: float
    is_current: bool = True
    """Whether it makes the patient a COVID-19 patient on the day."""
    has_onset: bool = True
    may_be_over: bool = False


class _Link(NamedTuple):
    """The tie between a piece of evidence and an encounter of the stay."""

    start: float
    """When the encounter began."""
    is_cited: bool = False
    is_admitting: bool = False


@dataclass(frozen=True, slots=True)
class _Window:
    """The times that decide whether evidence counts for one stay on one day."""

    earliest: float
    """The start of the day that is two weeks before the stay."""
    admitted: float
    end: float
    """The end of the stay or of the day, whichever is first."""
    is_final: bool
    """Whether the stay is over, so that no later day's report will see it."""


class Signs:
    """Judges stays by the signs of COVID-19 that were known at the end of one day."""

    def __init__(self, records: Records, day: date) -> None:
        self._records, self._clock = records, records.clock
        self._recently = self._clock.days(day - _TWO_WEEKS, day)

    def of(
        self,
        stay: Stay,
        evidence: Mapping[str, CovidEvidence],
        warnings: Warnings,
        has_died: bool = False,
    ) -> tuple[bool, float | None]:
        """Return whether the patient has COVID-19, and when a hospital onset became known.

        A death ends the stay on the day, even if its encounter was closed later.
        """
        before = self._clock.day_of(stay.span.first) - _TWO_WEEKS
        window = _Window(
            earliest=self._clock.days(before, before).first,
            admitted=stay.span.first,
            end=min(stay.span.last, self._recently.last),
            is_final=has_died or stay.span.last <= self._recently.last,
        )
        found = list(self._signs(stay, evidence, window))
        signs = [each for each in found if isinstance(each, _Sign)]
        doubts = [each for each in found if isinstance(each, DataWarning)]
        warnings.update(each for each in doubts if each not in _WHY_NOT_COUNTED)
        if current := [sign for sign in signs if sign.is_current]:
            warnings[DataWarning.RESOLVED] += all(sign.may_be_over for sign in current)
        else:
            doubts += [DataWarning.EARLY_SIGN] * bool(signs)
            warnings.update(set(doubts).intersection(_WHY_NOT_COUNTED))
        return bool(current), self._hospital_onset(signs, window, warnings) if signs else None

    def _hospital_onset(
        self, signs: list[_Sign], window: _Window, warnings: Warnings
    ) -> float | None:
        began = min(sign.began for sign in signs)
        latest = self._clock.day_of(min(began, window.end))
        if latest - self._clock.day_of(window.admitted) < _TWO_WEEKS:
            return None
        if began == NEVER:
            warnings[DataWarning.UNDATED_ONSET] += 1
            return None
        warnings[DataWarning.ONSET_BY_RECORDING] += not any(sign.has_onset for sign in signs)
        return min(sign.known for sign in signs)

    def _signs(
        self, stay: Stay, evidence: Mapping[str, CovidEvidence], window: _Window
    ) -> Iterator[_Sign | DataWarning]:
        """Yield the signs from two weeks before a stay until it or the day ends, and the doubts."""
        key_of = self._records.key
        for span, _, encounter in stay.encounters:
            if encounter.is_for_covid:
                yield _Sign(span.first, span.first)
            elif encounter.looks_like_covid:
                yield DataWarning.NEAR_COVID
        links = {key: _Link(span.first) for span, key, _ in stay.encounters}
        for span, _, encounter in reversed(stay.encounters):
            links |= {key_of(each): _Link(span.first, True) for each in encounter.reasons}
        for span, _, encounter in reversed(stay.encounters):
            links |= {key_of(each): _Link(span.first, True, True) for each in encounter.admitting}
        for key, each in evidence.items():
            link = links.get(key) or links.get(key_of(each.encounter or ""))
            found = self._sign(each, link, window)
            if each.doubt and (isinstance(found, _Sign) or found is DataWarning.UNDATED):
                yield each.doubt
            elif found and not each.doubt:
                yield found

    def _sign(
        self, each: CovidEvidence, link: _Link | None, window: _Window
    ) -> _Sign | DataWarning | None:
        """Return evidence as a sign, or why it only may be one, or None if it is none."""
        began, known, has_onset = each.began, each.known, each.has_onset
        if (
            each.abated is not None
            and each.abated < window.admitted
            and not (link and link.is_cited)
        ):
            # An illness that was over before the stay is history, whenever it was written down.
            link, known = None, min(known or NEVER, each.abated)
            began = min(began or NEVER, known)
        if began is None or known is None:
            if not link:
                return DataWarning.UNDATED
            began = known = link.start
        if link and link.is_admitting:
            began = began if has_onset else min(began, link.start)
            known, has_onset = max(began, min(known, link.start)), True
        if began > window.end:
            if link and window.is_final and not has_onset:  # It was coded after the stay.
                return _Sign(NEVER, window.end, has_onset=False)
            return DataWarning.LATE_SIGN if self._may_be_earlier(each, link, window) else None
        if known > window.end and not window.is_final:
            return DataWarning.LATE_SIGN
        known = min(known, window.end)
        if known < window.earliest and not link:
            return None
        is_current = link is not None or known >= min(window.admitted, self._recently.first)
        was_over = min(began, each.abated or NEVER) < window.earliest
        return _Sign(began, known, is_current, has_onset, each.is_resolved and was_over)

    def _may_be_earlier(self, each: CovidEvidence, link: _Link | None, window: _Window) -> bool:
        """Return whether evidence that is dated after the stay or the day may be about it."""
        if link:
            return window.is_final or not each.has_onset
        soon = Span(window.end, window.end + _TWO_WEEKS.total_seconds())
        is_loose = not (each.has_onset or each.encounter)
        return window.is_final and is_loose and soon.contains(each.began or NEVER)
