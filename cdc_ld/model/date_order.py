"""Decides how to read the dates of one file, and says what was assumed about them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta

from cdc_ld.model.advice import option
from cdc_ld.model.dates import (
    day_without_slashes,
    depends_on_order,
    is_date,
    is_serial,
    is_unix_time,
    parse_moment,
    unambiguous_order,
)
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

_DOTTED = re.compile(r"\D*\d\d?\.")

FirstRows = Mapping[str, SourceLocation | int | None]
"""Each distinct date of a file as it is written, with the first place or row that has it."""


def place_of(text: str, dates: FirstRows, file: str) -> SourceLocation:
    """Return the first place that has this date."""
    place = dates[text]
    return place if isinstance(place, SourceLocation) else SourceLocation(file, place or None)


def choose_date_order(
    dates: FirstRows, file: str, given: DateOrder | None, looks_european: bool = False
) -> tuple[DateOrder, list[Problem]]:
    """Return the order of day and month in a file, and warnings about what was assumed.

    The month is first, unless the user (`given`) or the file's own dates say otherwise. Raises
    UnreadableError if they conflict. `looks_european` is a sign from outside the dates that the
    day may be first.
    """
    dates = {
        text: row for text, row in dates.items() if is_date(text, "mdy") or is_date(text, "dmy")
    }
    notes = [*_serial_warnings(dates, file), *_unix_time_warnings(dates, file)]
    proven = _proven_order(dates, file, given)
    if given:
        return given, notes
    location, unclear = SourceLocation(file), next(filter(depends_on_order, dates), None)
    if proven and proven[0] == "dmy":
        note = f"dates were read with the day first, because {proven[1]} has to be."
        return "dmy", [location.warning("date-order-assumed", note), *notes]
    if unclear and not proven and (looks_european or _look_day_first(dates)):
        note = (
            f"dates such as {quoted(unclear)} were read with the month first, as CDC writes them. "
            f"If the day is first, use {option('date-order', 'dmy')}."
        )
        notes.insert(0, location.warning("date-order-assumed", note))
    return "mdy", notes


def _proven_order(
    dates: FirstRows, file: str, given: DateOrder | None
) -> tuple[DateOrder, str] | None:
    """Return the order that some date proves, and that date as a message names it."""
    evidence: dict[DateOrder, str] = {}
    for text in dates:
        if (order := unambiguous_order(text)) and order not in evidence:
            place = str(replace(place_of(text, dates, file), file=""))
            evidence[order] = quoted(text) + (f" in {place}" if place else "")
    if len(evidence) == 2:
        raise UnreadableError(
            file,
            "date-order-conflict",
            f"the dates mix two orders: {evidence['mdy']} has the month first, and "
            f"{evidence['dmy']} has the day first. Write them all one way, best like 2020-05-29.",
        )
    for order, proof in evidence.items():
        if given not in (None, order):
            first = "month" if order == "mdy" else "day"
            raise UnreadableError(
                file,
                "date-order-conflict",
                f"{option('date-order')} is {given}, but {proof} has the {first} first.",
            )
    return next(iter(evidence.items()), None)


def _look_day_first(dates: FirstRows) -> bool:
    """Return whether the dates have dots, or are close together only if the day is first.

    For example, 01/06, 02/06 and 03/06 are more likely three days in June than the sixth of three
    months.
    """

    def span(order: DateOrder) -> timedelta:
        days = [parse_moment(text, order)[0] for text in dates]
        return max(days) - min(days)

    has_dots = any(_DOTTED.match(text) and depends_on_order(text) for text in dates)
    return has_dots or span("dmy") < timedelta(days=12) < span("mdy")


def _serial_warnings(dates: FirstRows, file: str) -> Iterator[Problem]:
    """Warn of a serial date that may be m/dd/yy. Raise if every serial date in the file may be."""
    serials = {text: day_without_slashes(text) for text in dates if is_serial(text)}
    for text, other in serials.items():
        if other is None:
            continue
        doubt = (
            f"the date {quoted(text)} could be {other.month}/{other:%d/%y} without its slashes, or "
            f"a spreadsheet's number for {parse_moment(text)[0]}."
        )
        place = place_of(text, dates, file)
        if all(serials.values()):
            advice = "Write the dates like 2020-05-29, or format their cells as dates."
            error = place.error("invalid-value", f"{doubt} {advice}")
            raise UnreadableError(file, error.code, error.message, error.row)
        note = f"{doubt} It was read as the number, because other dates can only be numbers."
        yield place.warning("date-assumed", note)
        return


def _unix_time_warnings(dates: FirstRows, file: str) -> Iterator[Problem]:
    """Warn of a Unix time that is not midnight UTC, because its day depends on the time zone."""
    for text in filter(is_unix_time, dates):
        if instant := parse_moment(text)[1]:
            yield place_of(text, dates, file).warning(
                "date-assumed",
                f"times such as {quoted(text)} name no time zone, so their day in UTC was taken: "
                f"this one is {instant:%Y-%m-%d at %H:%M}. An evening in the US is the next day in "
                "UTC. If that is wrong, write the dates like 2020-05-29 20:00.",
            )
            return
