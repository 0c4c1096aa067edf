"""Joins a patient's encounters into stays."""

from dataclasses import dataclass
from typing import NamedTuple

from cdc_ld.measure.clock import Clock, Span
from cdc_ld.measure.facts import Encounter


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
