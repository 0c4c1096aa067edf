"""What every search shares: the parameters that apply, sorting, paging and the Bundle."""

import heapq
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Generic, TypeVar
from urllib.parse import urlencode

from flask import Response
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest

from cdc_ld.formats.fhir.writer import Json, entry, instant
from cdc_ld.model.dates import shifted
from cdc_ld.model.problems import quoted
from cdc_ld.web.context import source
from cdc_ld.web.fhir.exchange import Parameters, fhir_response, parameters, preference, service_url

T = TypeVar("T")
PAGE, MAX_PAGE_SIZE = 50, 1000

# These parameters control the response, and are not filters.
_CONTROLS = (
    *("_count", "_after", "_sort", "_include"),
    *("_summary", "_elements", "_total", "_totalMethod"),
)
_INVERTED = {code: 0x7F - code for code in range(0x80)}


@dataclass(frozen=True)
class Searchable(Generic[T]):
    """How one type of resource is searched. A `T` stands for a resource that is not yet written."""

    name: str
    parameters: Mapping[str, str]
    """The type of each search parameter."""
    find: Callable[[Parameters], list[T]]
    write: Callable[[Sequence[T]], Iterable[Json]]
    orders: Mapping[str, Callable[[T], str | datetime]]
    """The value to sort by, for each choice of `_sort`. One of them is `_id`."""
    includes: Mapping[str, Callable[[T], Json]]
    """The resource that a match refers to, for each choice of `_include`."""


def search(kind: Searchable[T]) -> Response:
    """Return a searchset Bundle with one page of the resources that match the request."""
    handling = preference("handling")
    applied = _applied(kind, parameters(), handling)
    found = kind.find(MultiDict(_without(applied, _CONTROLS)))
    page, after = _page(kind, found, applied)
    included = [
        kind.includes[name](match)
        for name in dict.fromkeys(n for t in applied.getlist("_include") for n in _named(kind, t))
        for match in page
    ]
    base = service_url()
    entries = {
        (resource["resourceType"], resource["id"]): entry(resource, base)
        | {"search": {"mode": mode}}
        for mode, own in (("match", kind.write(page)), ("include", included))
        for resource in own
    }
    bundle = {
        "resourceType": "Bundle",
        "meta": {"lastUpdated": instant(source().modified)},
        "type": "searchset",
        "total": len(found),
        "link": _links(f"{base}/{kind.name}", applied, after),
    }
    response = fhir_response(bundle | ({"entry": list(entries.values())} if entries else {}))
    response.vary.add("Prefer")
    if handling in ("lenient", "strict"):
        response.headers["Preference-Applied"] = f"handling={handling}"
    return response


def _applied(kind: Searchable[T], given: Parameters, handling: str) -> Parameters:
    """Return the parameters that the search will apply, or raise BadRequest.

    A known filter is never left out, even if its modifier or value cannot be used: `find` then
    refuses it. Leaving it out would widen the result.
    """
    applied: Parameters = MultiDict()
    for name, value in given.items(multi=True):
        if name not in _CONTROLS:
            if handling != "lenient" or re.split("[:.]", name)[0] in kind.parameters:
                applied.add(name, value)
        elif fault := _control_fault(kind, name, value):
            if handling != "lenient":
                raise BadRequest(fault)
        elif _is_ignorable(name, value, applied):
            if handling == "strict":
                raise BadRequest(f"{name} is {quoted(value)}, which this service cannot apply.")
        else:
            applied.add(name, str(_page_size(value)) if name == "_count" else value)
    return applied


def _control_fault(kind: Searchable[T], name: str, value: str) -> str | None:
    if name == "_sort" and any(k.removeprefix("-") not in kind.orders for k in value.split(",")):
        return f"_sort must be from {', '.join(kind.orders)}, with or without a minus."
    if name == "_include" and not _named(kind, value) and value not in ("*", f"{kind.name}:*"):
        return f"_include must be {' or '.join([*kind.includes, '*'])}."
    return None


def _is_ignorable(name: str, value: str, applied: Parameters) -> bool:
    """Return whether a control is repeated, or only asks for fewer elements than are returned."""
    is_subset = name == "_elements" or (name == "_summary" and value not in ("count", "false"))
    return is_subset or (name in applied and name != "_include")


def _named(kind: Searchable[T], include: str) -> list[str]:
    """Return those of the type's includes that a value of `_include` asks for."""
    asked = ":".join(include.split(":")[:2])
    return [name for name in kind.includes if asked in (name, "*", f"{kind.name}:*")]


def _page_size(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise BadRequest(
            f"_count is {quoted(text)}, and must be a number from 0 to {MAX_PAGE_SIZE}."
        )
    return min(int(text), MAX_PAGE_SIZE)


def _page(kind: Searchable[T], found: list[T], applied: Parameters) -> tuple[list[T], str | None]:
    """Return a page of results, and the `_after` value for the next page if there is one.

    That value is a sort key and not an offset, so an import between two requests does not make the
    client skip a result or get one twice.
    """
    size = 0 if applied.get("_summary") == "count" else int(applied.get("_count", PAGE))
    if not size:
        return [], None
    orders: dict[str, bool] = {}
    for key in applied.get("_sort", "_id").split(","):
        orders.setdefault(key.removeprefix("-"), key.startswith("-"))
    orders.setdefault("_id", next(iter(orders.values())))

    def position(match: T) -> list[str]:
        return [_sortable(kind.orders[name](match)) for name in orders]

    def rank(texts: list[str]) -> list[str]:
        pairs = zip(texts, orders.values(), strict=False)
        return [f"{t.translate(_INVERTED)}\x7f" if descends else t for t, descends in pairs]

    after = rank(applied["_after"].split(",")) if "_after" in applied else []
    ranked = ((rank(position(match)), index) for index, match in enumerate(found))
    first = [found[i] for _, i in heapq.nsmallest(size + 1, (p for p in ranked if p[0] > after))]
    return first[:size], ",".join(position(first[-2])) if first[size:] else None


def _sortable(value: str | datetime) -> str:
    if isinstance(value, str):
        return value
    in_utc = shifted(value.replace(tzinfo=None), -(value.utcoffset() or timedelta()))
    return in_utc.isoformat()[:19]


def _without(given: Parameters, names: Collection[str]) -> list[tuple[str, str]]:
    return [pair for pair in given.items(multi=True) if pair[0] not in names]


def _links(url: str, applied: Parameters, after: str | None) -> list[Json]:
    queries = {"self": _without(applied, ()), "first": _without(applied, ["_after"])}
    if after:
        queries["next"] = [*queries["first"], ("_after", after)]
    return [
        {"relation": name, "url": f"{url}?{urlencode(query)}".rstrip("?")}
        for name, query in queries.items()
    ]
