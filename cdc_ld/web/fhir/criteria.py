"""Turns FHIR search values into predicates on dates, names and identifiers."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta

from werkzeug.exceptions import BadRequest

from cdc_ld.formats.fhir.ids import place_id
from cdc_ld.formats.fhir.writer import identifier
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import quoted

HospitalTest = Callable[[Hospital], bool]
SpanTest = Callable[[datetime, datetime], bool]
"""A predicate on a span of time, given its start and the first instant after it."""

_DATE = re.compile(
    r"(?P<prefix>eq|ne|gt|lt|ge|le|sa|eb)?(?P<year>\d{4})(-(?P<month>\d\d)(-(?P<day>\d\d)"
    r"(?P<time>T\d\d:\d\d(?P<seconds>:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?)?)?",
    re.ASCII,
)
# Each compares a resource's span, from a to b, with the span that was asked, from c to d.
_PREFIXES: dict[str, Callable[[datetime, datetime, datetime, datetime], bool]] = {
    "eq": lambda a, b, c, d: c <= a and b <= d,
    "ne": lambda a, b, c, d: a < c or d < b,
    "gt": lambda a, b, c, d: b > d,
    "lt": lambda a, b, c, d: a < c,
    "ge": lambda a, b, c, d: b > c,
    "le": lambda a, b, c, d: a < d,
    "sa": lambda a, b, c, d: a >= d,
    "eb": lambda a, b, c, d: b <= c,
}


def alternatives(value: str) -> list[str]:
    """Return the alternatives in a search value. A comma means "or", unless it is escaped."""
    return [re.sub(r"\\([,$|\\])", r"\1", part) for part in re.split(r"(?<!\\),", value)]


def span_test(name: str, value: str) -> SpanTest:
    """Return the predicate for a date parameter, such as `ge2020-05`, or raise BadRequest."""
    tests = [_span_test(name, text) for text in alternatives(value)]
    return tests[0] if len(tests) == 1 else lambda a, b: any(test(a, b) for test in tests)


def _span_test(name: str, text: str) -> SpanTest:
    match = _DATE.fullmatch(text.replace(" ", "+"))  # a plus that was not escaped in the URL
    try:
        if not match:
            raise ValueError(text)
        low, high = _span(match)
    except (ValueError, OverflowError):
        raise BadRequest(
            f"{name} is {quoted(text)}. Give a date such as 2020-05-29, after one of the "
            f"prefixes {', '.join(_PREFIXES)} or none."
        ) from None
    compare = _PREFIXES[match["prefix"] or "eq"]

    def comparable(moment: datetime) -> datetime:
        """Return the time in a form to compare. A search with no zone uses the local clock."""
        zone = (moment.tzinfo or UTC) if low.tzinfo else None
        return moment if moment.tzinfo is zone else moment.replace(tzinfo=zone)

    return lambda start, end: compare(comparable(start), comparable(end), low, high)


def _span(match: re.Match[str]) -> tuple[datetime, datetime]:
    day = f"{match['year']}-{match['month'] or '01'}-{match['day'] or '01'}"
    low = datetime.fromisoformat(day + (match["time"] or ""))
    if match["time"]:
        return low, low + timedelta(seconds=1 if match["seconds"] else 60)
    if match["day"]:
        return low, low + timedelta(days=1)
    if match["month"]:
        return low, (low + timedelta(days=31)).replace(day=1)
    return low, low.replace(year=low.year + 1)


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_MODIFIERS: dict[str, Callable[[str, str], bool]] = {
    "": lambda own, asked: _folded(own).startswith(_folded(asked)),
    ":contains": lambda own, asked: _folded(asked) in _folded(own),
    ":exact": lambda own, asked: own == asked,
}
TEXTS = {
    "name": ("name",),
    "address": ("street", "city", "county", "state", "zip"),
    "address-city": ("city",),
    "address-state": ("state",),
    "address-postalcode": ("zip",),
}
"""The hospital's fields that each text parameter of Location and Organization searches."""
HOSPITAL_PARAMETERS = ("_id", "identifier", *TEXTS)


def hospital_test(name: str, value: str) -> HospitalTest | None:
    """Return the predicate for a parameter of Location or Organization, or None if unknown."""
    asked = alternatives(value)
    if name == "_id":
        return lambda hospital: place_id(hospital.id) in asked
    if name == "identifier":
        return lambda hospital: not set(_tokens(hospital)).isdisjoint(asked)
    stem, colon, modifier = name.partition(":")
    if stem not in TEXTS or colon + modifier not in _MODIFIERS:
        return None
    fits = _MODIFIERS[colon + modifier]
    return lambda hospital: any(
        fits(own, text) for d in TEXTS[stem] if (own := getattr(hospital, d)) for text in asked
    )


def _tokens(hospital: Hospital) -> Iterable[str]:
    for own in hospital.identifiers:
        system = identifier(own).get("system", "")
        yield from (own.value, f"{system}|{own.value}", f"{system}|")


def reference_test(resource_type: str, value: str) -> HospitalTest:
    """Return a predicate for the hospital whose id is the value, or ends the value's URL.

    A hospital's former id still finds it.
    """
    parts = [f"{resource_type}/{text}".split("/")[-2:] for text in alternatives(value)]
    ids = {id for its_type, id in parts if its_type == resource_type}
    return lambda hospital: any(place_id(own.slug) in ids for own in hospital.identifiers)
