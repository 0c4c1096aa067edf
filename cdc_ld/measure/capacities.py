"""Finds how many beds and ventilators a hospital has, which patient records do not say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations

from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError

OPTIONS = {
    "numTotBeds": "total-beds",
    "numBeds": "beds",
    "numICUBeds": "icu-beds",
    "numVent": "ventilators",
}


@dataclass(frozen=True, slots=True)
class Capacities:
    """A hospital's known capacities on one day, by their names in a daily record."""

    counts: Mapping[str, int]
    carried: Mapping[str, date]
    """The earlier day on which each one that is carried forward was stated."""


def _option(count: str) -> str:
    return option(OPTIONS[count])


def find_capacities(
    given: Mapping[str, int | None], records: Sequence[DailyRecord], day: date, carry_days: int
) -> tuple[Capacities, list[str]]:
    """Return the capacities on a day, and a warning for each that was not given.

    A capacity that is not in `given` is the one that the records stated last, unless that was over
    `carry_days` ago. Raise CdcLdError if a number of beds exceeds one that includes it.
    """
    known, carried, notes = {}, {}, []
    for name in OPTIONS:
        if (count := given.get(name)) is not None:
            known[name] = count
        elif not (last := _last_stated(name, records)):
            notes.append(f"{name} is not known, and is left out. Give {_option(name)}.")
        elif (day - last[0]).days > carry_days:
            notes.append(
                f"{name} was last stated on {last[0]}, so it has lapsed and is left out (the "
                f"setting carry_capacity_days is {carry_days:,}). Give {_option(name)}."
            )
        else:
            stated, known[name] = last
            if stated < day:
                carried[name] = stated
            notes.append(f"{name} is {known[name]:,}, as on {stated}. {_option(name)} changes it.")
    if "numBeds" in known and "numICUBeds" not in known:
        carried.pop("numBeds", None)
        notes.append("numBeds is left out too: the report holds it as ICU and other beds.")
    for whole, part in combinations(("numTotBeds", "numBeds", "numICUBeds"), 2):
        if whole in known and known.get(part, 0) > known[whole]:
            fault = (
                f"{_option(part)} is {known[part]:,}, more than {_option(whole)} "
                f"({known[whole]:,}), which includes them."
            )
            raise CdcLdError("\n".join([fault, *notes]))
    return Capacities(known, carried), notes


def _last_stated(name: str, records: Sequence[DailyRecord]) -> tuple[date, int] | None:
    """Return the day on which a capacity was last stated, and its value."""
    found = [
        (record.times.get(name, record.instant).date(), record.day, count)
        for record in records
        if isinstance(count := record.values.get(name), int)
    ]
    if not found:
        return None
    # The record of the day itself may have been corrected since its value was carried forward.
    stated, _, count = max(found, key=lambda each: (each[0], each[0] == each[1], each[1]))
    return stated, count
