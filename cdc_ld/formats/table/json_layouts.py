"""Finds the records in a JSON answer, as Socrata, CKAN and ArcGIS lay them out.

The JSON's numbers have been parsed as text.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from cdc_ld.model.problems import quoted

_LIST_KEYS = ("records", "features", "data", "results", "result", "items", "rows", "value")
_TOTAL_KEYS = ("total", "count", "totalCount", "total_count", "numberMatched")
_MORE_KEYS = ("exceededTransferLimit", "records_truncated", "next", "@odata.nextLink", "has_more")
_ENVELOPE_KEYS = ("meta", "metadata", "links", "status", "success", "page", "limit", "offset")
_ERROR_KEYS = {"error", "errors", "errorCode", "code", "message", "data", "status", "source"}
_CKAN_FIELDS = ("_id", "_full_text")
_DAY_MILLISECONDS = 86_400_000


class AnswerError(Exception):
    """The answer is a server's error, and not data. The text is the server's message."""


@dataclass(frozen=True, slots=True)
class Page:
    """The records of one JSON document, and what the document says about them."""

    records: list[Any]
    """Each is an object, or a list with a value for each of `columns`."""
    columns: list[str] = field(default_factory=list)
    ignored: frozenset[str] = frozenset()
    """The server's own columns, such as a row counter."""
    total: int = 0
    """How many records the server says that it has."""
    has_more: bool = False
    is_one_record: bool = False
    """Whether the document is itself the record."""


def page_of(document: Any, follows_record: bool = False) -> Page:
    """Return the records in a document. An object with no list of records is one record.

    So is any object that follows such a one, though it may have a key such as "items".
    """
    if isinstance(document, list):
        has_header = bool(document) and isinstance(document[0], list)
        return Page(document[1:], list(map(str, document[0]))) if has_header else Page(document)
    if not isinstance(document, dict):
        return Page([document])
    _raise_if_error(document)
    answer = _member(document, "result") or document
    wrapper = _only_key(answer)
    if _list_key(answer) is None and _list_key(inner := _member(answer, wrapper)):
        answer = {key: value for key, value in answer.items() if key != wrapper} | inner
    key = _list_key(answer)
    if key is None or follows_record:
        is_feature = document.get("type") == "Feature"
        records = list(_feature_records({}, [document])) if is_feature else [document]
        return Page(records, is_one_record=True)
    columns, ignored = _columns(answer)
    totals = (str(answer.get(name)) for name in _TOTAL_KEYS)
    return Page(
        list(_feature_records(answer, answer[key])) if key == "features" else answer[key],
        columns,
        ignored,
        next((int(total) for total in totals if re.fullmatch("[0-9]{1,18}", total)), 0),
        any(answer.get(name) or _member(answer, "properties").get(name) for name in _MORE_KEYS),
    )


def _list_key(answer: dict[str, Any]) -> str | None:
    """Return the key of the list of records: a usual one, or the only one that can hold data."""
    keys = (*_LIST_KEYS, _only_key(answer))
    return next((key for key in keys if _is_record_list(answer.get(key))), None)


def _only_key(answer: dict[str, Any]) -> str:
    """Return the key that is left without those about the answer itself, or "" if several are."""
    keys = answer.keys() - {*_TOTAL_KEYS, *_MORE_KEYS, *_ENVELOPE_KEYS}
    return keys.pop() if len(keys) == 1 else ""


def _member(value: Any, key: str) -> dict[str, Any]:
    """Return the object under a key, or an empty one."""
    member = value.get(key) if isinstance(value, dict) else None
    return member if isinstance(member, dict) else {}


def _objects(value: Any) -> list[dict[str, Any]]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _is_record_list(value: Any) -> bool:
    return isinstance(value, list) and (not value or isinstance(value[0], dict | list))


def _raise_if_error(document: dict[str, Any]) -> None:
    error = document.get("error") or document.get("errors")
    is_only_message = document.keys() <= _ERROR_KEYS and "message" in document
    if (
        document.get("success") is False
        or error is True
        or (error and (document.keys() <= _ERROR_KEYS or isinstance(error, dict)))
        or (is_only_message and not _is_record_list(document.get("data")))
    ):
        message = _member(document, "error").get("message") or document.get("message") or error
        raise AnswerError(quoted(str(message or "success: false"), 200))


def _columns(answer: dict[str, Any]) -> tuple[list[str], frozenset[str]]:
    """Return the names of the columns that an answer lists, and those that are the server's."""
    if socrata := _objects(_member(_member(answer, "meta"), "view").get("columns")):
        keys = [str(each.get("fieldName", "")) for each in socrata]
        # A column's "name" is its header in Socrata's CSV file.
        titles = [str(each.get("name") or each.get("fieldName")) for each in socrata]
        names = [key if key[:1] == ":" else title for key, title in zip(keys, titles, strict=True)]
        return names if len(set(names)) == len(names) else keys, frozenset()
    listed = answer.get("fields") or answer.get("columns")
    names = [
        str(each.get("id") or each.get("name") if isinstance(each, dict) else each)
        for each in (listed if isinstance(listed, list) else ())
    ]
    return names, frozenset(_CKAN_FIELDS)


def _feature_records(answer: dict[str, Any], features: list[Any]) -> Iterator[Any]:
    """Yield the attributes of each ArcGIS or GeoJSON feature, with its position if it has one."""
    fields = _objects(answer.get("fields"))
    dates = {str(each.get("name")) for each in fields if each.get("type") == "esriFieldTypeDate"}
    system = _member(answer, "spatialReference").get("wkid")
    for feature in features:
        if not isinstance(feature, dict) or not feature.keys() & {"attributes", "properties"}:
            yield feature
            continue
        record = _member(feature, "attributes") or _member(feature, "properties")
        for name in dates & record.keys():
            record[name] = _day_if_midnight(record[name])
        place = _member(feature, "geometry")
        if system == "4326" and "x" in place:  # longitude and latitude
            place = {"type": "Point", "coordinates": [place["x"], place.get("y")]}
        if place.get("type") == "Point":
            record.setdefault("geometry", place)
        yield record


def _day_if_midnight(value: Any) -> Any:
    """Return a Unix time as a date if it is midnight UTC. The reader warns of any other."""
    if not isinstance(value, str) or not re.fullmatch("-?[0-9]{1,13}", value):
        return value
    days, rest = divmod(int(value), _DAY_MILLISECONDS)
    return value if rest else f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days):%Y-%m-%d}"
