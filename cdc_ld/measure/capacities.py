"""Finds how many beds and ventilators a hospital has, which patient records do not say."""

from collections.abc import Mapping, Sequence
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


def _option(count: str) -> str:
    return option(OPTIONS[count])


def capacities(
    given: Mapping[str, int | None], records: Sequence[DailyRecord]
) -> tuple[dict[str, int], list[str]]:
    """Return the known capacities by name, and a warning for each that was not given.

    A capacity that is not in `given` comes from the newest record that has it. Raise CdcLdError if
    a number of beds exceeds one that includes it.
    """
    known, notes = {}, []
    newest_first = sorted(records, key=lambda record: record.day, reverse=True)
    for name in OPTIONS:
        stated = ((r.day, n) for r in newest_first if isinstance(n := r.values.get(name), int))
        if (count := given.get(name)) is not None:
            known[name] = count
        elif last := next(stated, None):
            day, known[name] = last
            notes.append(f"{name} is {known[name]:,}, as on {day}. {_option(name)} changes it.")
        else:
            notes.append(f"{name} is not known, and is left out. Give {_option(name)}.")
    if "numBeds" in known and "numICUBeds" not in known:
        notes.append("numBeds is left out too: the report holds it as ICU and other beds.")
    for whole, part in combinations(("numTotBeds", "numBeds", "numICUBeds"), 2):
        if whole in known and known.get(part, 0) > known[whole]:
            fault = (
                f"{_option(part)} is {known[part]:,}, more than {_option(whole)} "
                f"({known[whole]:,}), which includes them."
            )
            raise CdcLdError("\n".join([fault, *notes]))
    return known, notes
