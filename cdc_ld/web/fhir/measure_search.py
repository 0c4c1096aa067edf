"""The service's two Measure resources, and the search parameters that find them."""

import html
import inspect
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from werkzeug.exceptions import NotFound

from cdc_ld.formats.fhir import measure_definitions, safr
from cdc_ld.formats.fhir.writer import Json
from cdc_ld.kinds.daily import terms
from cdc_ld.kinds.measure import codes
from cdc_ld.model.iris import last_segment
from cdc_ld.model.problems import quoted
from cdc_ld.publish.inputs import digest_of
from cdc_ld.web.fhir.criteria import (
    COMMON_PARAMETERS,
    alternatives,
    folded,
    instant_test,
    text_test,
    token_test,
)
from cdc_ld.web.fhir.versions import Version

MeasureTest = Callable[[Json], bool]

_TEXTS = {
    "name": ("name",),
    "title": ("title",),
    "description": ("description",),
    "definition-text": ("title", "description", "usage", "definition"),
}
MEASURE_PARAMETERS = {
    **COMMON_PARAMETERS,
    "url": "uri",
    **dict.fromkeys(("code", "status"), "token"),
    **dict.fromkeys((*_TEXTS, "_text", "_content"), "string"),
}
"""The type of each search parameter of Measure."""


@cache
def measures() -> dict[str, Json]:
    """Return the Measure resources by their URLs. They last changed when cdc-ld was installed."""
    sources = (Path(inspect.getfile(module)) for module in (measure_definitions, codes, terms))
    installed = datetime.fromtimestamp(max(int(path.stat().st_mtime) for path in sources), UTC)
    written = {url: measure_definitions.measure_resource(url) for url in codes.MEASURES}
    return {url: Version(digest_of(m)[:16], installed).stamp(m) for url, m in written.items()}


def measure_url(text: str) -> str:
    """Return the URL of a measure that is named by its id or URL, with or without a version."""
    url = text.partition("|")[0]
    short = url.removeprefix("Measure/")
    return next((known for known in codes.MEASURES if last_segment(known) == short), url)


def measure_at(id: str) -> Json:
    """Return the Measure that has this id, or raise NotFound."""
    if found := measures().get(measure_url(id)):
        return found
    cause = ": cdc-ld does not read US SAFR" if safr.is_safr_measure(id) else ""
    known = " and ".join(map(last_segment, codes.MEASURES))
    raise NotFound(f"There is no measure {quoted(id)}{cause}. The measures are {known}.")


def measure_test(name: str, value: str) -> MeasureTest | None:
    """Return the predicate for a parameter of Measure, or None if it is unknown."""
    asked = alternatives(value)
    if name in ("_id", "status"):
        return lambda measure: measure[name.removeprefix("_")] in asked
    if name == "_lastUpdated":
        is_then = instant_test(name, value)
        return lambda measure: is_then(datetime.fromisoformat(measure["meta"]["lastUpdated"]))
    if name == "url":
        return lambda measure: any(url.partition("|")[0] == measure["url"] for url in asked)
    if name == "code":
        has_code = token_test(value)
        return lambda measure: has_code(_codings(measure))
    if name in ("_text", "_content"):
        return lambda measure: _has_words(measure["text"] if name == "_text" else measure, asked)
    stem, colon, modifier = name.partition(":")
    # The guide means definition-text to find a word anywhere in a definition.
    default = ":contains" if stem == "definition-text" else ""
    if stem not in _TEXTS or not (fits := text_test(colon + modifier or default, value)):
        return None
    return lambda measure: fits(_strings([measure[element] for element in _TEXTS[stem]]))


def _has_words(element: Json, phrases: list[str]) -> bool:
    """Return whether an element's text has all the words of any of these phrases."""
    own = folded(html.unescape(re.sub("<[^>]*>", " ", " ".join(_strings(element)))))
    lists = (folded(phrase).split() for phrase in phrases)
    return any(all(word in own for word in words) for words in lists if words)


def _descendants(element: Any) -> Iterator[Any]:
    yield element
    if isinstance(element, dict | list):
        for child in element.values() if isinstance(element, dict) else element:
            yield from _descendants(child)


def _strings(element: Any) -> Iterator[str]:
    return (each for each in _descendants(element) if isinstance(each, str))


def _codings(measure: Json) -> Iterator[tuple[str, str]]:
    for each in _descendants(measure):
        if isinstance(each, dict):
            yield from ((coding["system"], coding["code"]) for coding in each.get("coding", ()))
