"""Finds the dates in a file name, a sheet name or a title, among its ids and versions."""

import re
from collections.abc import Callable

from cdc_ld.model.times import ZONE_NAME

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _abbreviations(names: tuple[str, ...]) -> str:
    return "|".join(name[:size] for name in names for size in range(len(name), 2, -1))


MONTH, WEEKDAY = _abbreviations(MONTHS), f"{_abbreviations(WEEKDAYS)}|weds"
"""Patterns for an English name, whole or cut to three letters or more."""

_FLAGS = re.IGNORECASE | re.ASCII
_DAY, _MONTH, _GAP = r"\d\d?(?:st|nd|rd|th)?", f"(?:{MONTH})", r"[-/.,_ ]{1,3}"
# Two digits count as a year only from 2015 to 2039, so that 1.2.10 stays a version.
_YEAR, _SHORT_YEAR = r"(?:19[89]|20\d)\d", r"(?:1[5-9]|[23]\d)"
_STAMP = r"20[0-3]\d[01]\d[0-3]\d"
_YEAR_FIRST = rf"{_YEAR}(?P<y>[-/._ ])\d\d?(?P=y)\d\d?"
_FORMS = (
    _YEAR_FIRST,
    rf"\d\d?(?P<a>[-/._])\d\d?(?P=a)(?P<last>{_YEAR})",
    rf"(?:(?<!\d[-/.])|(?<=/\d\d-))\d\d?(?P<b>[-/._])\d\d?(?P=b){_SHORT_YEAR}(?!(?P=b)\d\d?(?!\d)|\.\d)",
    rf"{_STAMP}(?:\d{{4}}|\d{{6}})?|[0-3]\d[0-3]\d20[0-3]\d",
    # The month may start in the middle of a name only with a capital, as in "BedsMarch4_2024".
    rf"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[A-Z]))){_MONTH}"
    rf"(?:(?:{_GAP})?{_DAY}{_GAP}{_YEAR}|(?P<c>[-_.])\d\d?(?P=c){_SHORT_YEAR}(?![-_.]\d\d?\b))",
    rf"\d\d?(?P<d>[-/._]?){_MONTH}(?P=d)(?:{_YEAR}|{_SHORT_YEAR}(?!(?P=d){_YEAR}))",
    rf"(?<![a-z])(?<![a-z\d]-){_DAY}(?: of)?{_GAP}{_MONTH}{_GAP}"
    rf"(?:{_YEAR}|{_SHORT_YEAR}(?![a-z]|{_GAP}{_YEAR}|-\d))",
    rf"{_YEAR}(?P<e>[-/._ ]?){_MONTH}(?P=e){_DAY}",
)
_DATE = re.compile(rf"(?<!\d)(?<!\d\.)(?:{'|'.join(_FORMS)})(?!\d)", _FLAGS)
_YEAR_FIRST_DATE = re.compile(rf"{_YEAR_FIRST}(?!\d)", _FLAGS)
_TIME_AFTER = re.compile(
    r"(?:T|,? (?:at |@ ?|- (?=\d+:|\d+ ?[AP]))?|[-_:])"
    r"(?:\d\d?(?:[:.]?\d\d){0,2} ?[AP]\.?M\.?(?![a-z])|noon\b"
    r"|(?<=T)\d\d:\d\d(?::\d\d(?:\.\d+)?)?[+-]\d\d:\d\d|\d\d?:\d\d(?::\d\d(?:\.\d+)?)?"
    # Bare digits are a time only if no other number, and no word such as "beds", follows.
    r"|(?:\d{4}|\d{6}|\d\d(?P<mark>[-._])\d\d(?:(?P=mark)\d\d)?)"
    rf"(?![-/._]\d| (?!h(?:ou)?rs|(?:{ZONE_NAME})\b)[a-z]))"
    rf"(?: ?(?:{ZONE_NAME})(?![a-z]))?(?!\d)",
    _FLAGS,
)
_LABEL = re.compile(
    r"(?:(?<![a-z])(?:v|ver|version|rev|build|id|no|nr|num|number|serial|sn|ref|npi|ccn|mrn"
    r"|licen[cs]e|invoice|ticket|job)|#)[-_.:# ]{0,3}$",
    _FLAGS,
)
_DISEASE = re.compile(r"covid[-_ ]?19(?!\d)", _FLAGS)
_HASH = re.compile(
    r"[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?<![a-z\d])(?=\d*[a-f])[\da-f]{12,}(?![a-z\d])",
    _FLAGS,
)


def find_dates(text: str, is_date: Callable[[str], bool]) -> list[str]:
    """Return the distinct parts of a text that look like whole dates and that `is_date` accepts.

    Each has the time of day that plainly follows it. If two dates share their year, as in
    `1_2_2024_03_04`, both are returned.
    """
    text = re.sub("[\u2010-\u2013]", "-", " ".join(text.split()))
    text = _HASH.sub("*", _DISEASE.sub("*", text))
    found, position = [], 0
    while match := _DATE.search(text, position):
        position = match.start() + 1
        if _is_labelled_number(text, match) or not is_date(match[0]):
            continue
        rival = _YEAR_FIRST_DATE.match(text, match.start("last")) if match["last"] else None
        timed = _TIME_AFTER.match(text, match.end())
        if rival and is_date(rival[0]):
            found.append(match[0])
            position = rival.start()
        elif timed and is_date(match[0] + timed[0]):
            found.append(match[0] + timed[0])
            position = timed.end()
        else:
            found.append(match[0])
            position = match.end()
    return list(dict.fromkeys(found))


def _is_labelled_number(text: str, match: re.Match[str]) -> bool:
    """Return whether a word such as "id" or "version" says that these digits are no date."""
    could_be_number = match[0].isdigit() or match["b"] is not None
    return could_be_number and bool(_LABEL.search(text, max(0, match.start() - 12), match.start()))
