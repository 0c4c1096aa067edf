"""Looks at the cells of a column: whether they are counts, dates, codes or hospitals' names."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise

from cdc_ld.formats.table.cells import MISSING
from cdc_ld.formats.table.totals.labels import Label, classify
from cdc_ld.model.dates import is_date
from cdc_ld.model.numbers import parse_decimal

_SUPPRESSED = re.compile(
    r"(<=?|≤|(less|fewer) than|under) ?\d\d?|[01] ?(-|\u2013|to) ?\d\d?|\*{1,5}|\[?[csx]\]?|"
    r"supp(r(essed)?)?\.?|masked|redacted|withheld|-999,?999(\.0+)?",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"unk(nown)?|n[./]?[rd]\.?|none reported|no (data|report)|missing|pending|tb[acd]|"
    r"(data )?not (reported|available|applicable|submitted|provided|collected|known)|"
    r"did not report|dnr|\.{1,3}|…|:|\?+|-{3,}|\[[uz]\]|(-99|-9?,?999|-99,?999|9?9,?999)(\.0+)?",
    re.IGNORECASE,
)
_HOSPITAL_WORD = re.compile(
    r"\b(health(care)?|regional|community|trust|nhs|hospitals|chu|clinique|h[oô]tel-dieu|"
    r"hospitali(er|ario)|cl[ií]nica|centro|complejo|sanatorio|instituto?)\b",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"4[0-9]{4}(\.0+)?")  # from 2009 to 2036
_PLACE = re.compile(r"\b(county|parish|region|district|borough|zone|board)$", re.IGNORECASE)


def is_suppressed_code(text: str) -> bool:
    """Return whether publishers write this text in place of a number that they withhold."""
    return bool(_SUPPRESSED.fullmatch(text))


def is_missing_code(text: str) -> bool:
    """Return whether this text stands for no value, and is not one that every mapping knows."""
    return bool(_MISSING.fullmatch(text))


def is_blank(text: str) -> bool:
    """Return whether every mapping reads this text as no value."""
    return text.casefold() in MISSING


@lru_cache(maxsize=16384)
def number(text: str) -> Decimal | None:
    """Return the number in a cell, or None if it holds a code or other text."""
    if is_suppressed_code(text) or is_missing_code(text):
        return None
    return parse_decimal(text, decimal_comma=True)


def stated(cells: Iterable[str]) -> list[str]:
    """Return the cells that are neither blank nor codes."""
    return [c for c in cells if not (is_blank(c) or is_suppressed_code(c) or is_missing_code(c))]


def mostly(verdicts: Iterable[object], share: float = 0.8) -> bool:
    """Return whether there are verdicts, and at least this share of them are true."""
    truths = list(map(bool, verdicts))
    return bool(truths) and sum(truths) >= share * len(truths)


def are_figures(cells: Iterable[str]) -> bool:
    """Return whether a column holds numbers or percentages, with at most a few notes."""
    return mostly((number(cell.rstrip("% ")) is not None for cell in stated(cells)), 0.5)


@lru_cache(maxsize=4096)
def is_written_date(text: str) -> bool:
    """Return whether a text is a date that cannot also be a count or an id."""
    is_compact = len(text) == 8 and text.startswith("20")
    return (is_compact or number(text) is None) and is_any_date(text)


def is_any_date(text: str) -> bool:
    """Return whether a text is a date with the month first, or with the day first."""
    return is_date(text, "mdy") or is_date(text, "dmy")


def are_serial_days(texts: Iterable[str]) -> bool:
    """Return whether texts are a spreadsheet's numbers for days, at most a week apart."""
    distinct = set(texts)
    if len(distinct) < 2 or not all(map(_SERIAL.fullmatch, distinct)):
        return False
    days = sorted(int(text[:5]) for text in distinct)
    return mostly(later - earlier <= 7 for earlier, later in pairwise(days))


def is_hospital_name(text: str) -> bool:
    """Return whether a text has a word that hospitals' names have, and does not name an area."""
    has_word = classify(text) is Label.HOSPITAL or _HOSPITAL_WORD.search(text)
    return bool(has_word) and not _PLACE.search(text)


def are_hospital_names(cells: Collection[str], share: float = 0.5) -> bool:
    """Return whether enough of the distinct texts look like hospitals' names."""
    return mostly(map(is_hospital_name, set(stated(cells))), share)


def may_be_total(text: str) -> bool:
    """Return whether a row's name has a word that totals have, as "Total provincial" does."""
    return classify(text) >= Label.LIKELY_TOTAL
