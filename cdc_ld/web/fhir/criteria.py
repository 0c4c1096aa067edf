"""Turns FHIR search values into predicates on dates, texts and tokens."""

import re
import unicodedata
from calendar import isleap, monthrange
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import TypeVar

from werkzeug.exceptions import BadRequest

from cdc_ld.model.dates import shifted
from cdc_ld.model.problems import quoted
from cdc_ld.web.fhir.exchange import Parameters

T = TypeVar("T")
SpanTest = Callable[[datetime, datetime], bool]
"""A predicate on a span of time, given its start and the first instant after it."""

COMMON_PARAMETERS = {"_id": "token", "_lastUpdated": "date"}
"""The type of each search parameter that every resource has."""

_INSTANT = timedelta(microseconds=1)
_DATE = re.compile(
    r"(?P<prefix>eq|ne|gt|lt|ge|le|sa|eb)?(?P<year>\d{4})(-(?P<month>\d\d)(-(?P<day>\d\d)"
    r"(?P<time>T\d\d:\d\d(?P<seconds>:\d\d(\.(?P<fraction>\d+))?)?(Z|[+-]\d\d:\d\d)?)?)?)?",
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


def matching(
    candidates: Iterable[T],
    given: Parameters,
    test_for: Callable[[str, str], Callable[[T], bool] | None],
    known: Iterable[str],
) -> list[T]:
    """Return the candidates that match every parameter. `test_for` gives a parameter's test."""
    tests = [required(test_for(name, value), name, known) for name, value in given.items(True)]
    return [each for each in candidates if all(test(each) for test in tests)]


def required(test: T | None, name: str, known: Iterable[str]) -> T:
    """Return a parameter's test, or raise BadRequest. Ignoring a filter would widen the result."""
    if test is None:
        raise BadRequest(
            f"{quoted(name)} is no search parameter here. Search by {', '.join(known)}."
        )
    return test


def alternatives(value: str) -> list[str]:
    """Return the alternatives in a search value. A comma means "or", unless it is escaped."""
    return [re.sub(r"\\([,$|\\])", r"\1", part) for part in re.split(r"(?<!\\),", value)]


def span_test(name: str, value: str) -> SpanTest:
    """Return the predicate for a date parameter, such as `ge2020-05`, or raise BadRequest."""
    tests = [_span_test(name, text) for text in alternatives(value)]
    return tests[0] if len(tests) == 1 else lambda a, b: any(test(a, b) for test in tests)


def instant_test(name: str, value: str) -> Callable[[datetime], bool]:
    """Return the predicate for a date parameter that is compared with one instant."""
    fits = span_test(name, value)
    return lambda moment: fits(moment, shifted(moment, _INSTANT))


def _span_test(name: str, text: str) -> SpanTest:
    match = _DATE.fullmatch(text.replace(" ", "+"))  # a plus that was not escaped in the URL
    try:
        if not match:
            raise ValueError(text)
        low, high = _span(match)
    except ValueError:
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
    if match["fraction"]:
        length = _INSTANT * 10 ** max(6 - len(match["fraction"]), 0)
    elif match["time"]:
        length = timedelta(seconds=1 if match["seconds"] else 60)
    elif match["day"]:
        length = timedelta(days=1)
    elif match["month"]:
        length = timedelta(days=monthrange(low.year, low.month)[1])
    else:
        length = timedelta(days=365 + isleap(low.year))
    return low, shifted(low, length)


def folded(text: str) -> str:
    """Return the text without case and accents, as FHIR compares it."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_MODIFIERS: dict[str, Callable[[str, str], bool]] = {
    "": lambda own, asked: folded(own).startswith(folded(asked)),
    ":contains": lambda own, asked: folded(asked) in folded(own),
    ":exact": lambda own, asked: own == asked,
}


def text_test(modifier: str, value: str) -> Callable[[Iterable[str]], bool] | None:
    """Return a string parameter's predicate on some texts, or None for an unknown modifier."""
    if not (fits := _MODIFIERS.get(modifier)):
        return None
    # A blank alternative, as in "NY,", would match every text.
    asked = [text for text in alternatives(value) if folded(text).strip()]
    return lambda texts: any(fits(own, text) for own in texts for text in asked)


def token_test(value: str) -> Callable[[Iterable[tuple[str, str]]], bool]:
    """Return a token parameter's predicate on some pairs of a system and a code."""
    asked = set(alternatives(value))
    return lambda pairs: any(asked & {code, f"{s}|{code}", f"{s}|"} for s, code in pairs)
