"""Reads the elements of a FHIR resource, and tolerates ones that have the wrong shape."""

from decimal import Decimal
from typing import Any

from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.text import clean_text

Json = dict[str, Any]


class ReportError(ValueError):
    """An error for a report that cannot be used. `field` names the element that is at fault."""

    def __init__(self, code: ProblemCode, field: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.field = field


def values(holder: Json, name: str) -> list[Any]:
    """Return an element's values as a list. A single value becomes a list of one."""
    found = holder.get(name)
    return [each for each in (found if isinstance(found, list) else [found]) if each is not None]


def objects(holder: Json, name: str) -> list[Json]:
    """Return those of an element's values that are JSON objects."""
    return [each for each in values(holder, name) if isinstance(each, dict)]


def part(holder: Json, name: str) -> Json:
    """Return an element's first JSON object, or an empty one."""
    return next(iter(objects(holder, name)), {})


def texts(holder: Json, name: str) -> list[str]:
    """Return an element's strings and numbers as cleaned text, without the blank ones."""
    plain = (each for each in values(holder, name) if isinstance(each, str | int | Decimal))
    return [cleaned for each in plain if (cleaned := clean_text(str(each)))]


def text(holder: Json, name: str) -> str:
    """Return an element's first text, or an empty string."""
    return next(iter(texts(holder, name)), "")


def codes(holder: Json, name: str) -> list[str]:
    """Return the codes of a CodeableConcept in every system, followed by its text."""
    concepts = objects(holder, name)
    coded = [text(coding, "code") for each in concepts for coding in objects(each, "coding")]
    return list(filter(None, [*coded, *(text(c, "text") for c in concepts), *texts(holder, name)]))


def labels(resource: Json) -> set[str]:
    """Return the codes of a resource's tags and security labels."""
    meta = part(resource, "meta")
    return {text(label, "code") for name in ("tag", "security") for label in objects(meta, name)}


def extension(holder: Json, name: str) -> Json:
    """Return the first extension whose URL ends in this name, or an empty object.

    The editions of the SANER guide have only the last segment of such a URL in common.
    """
    found = (e for e in objects(holder, "extension") if text(e, "url").endswith(f"/{name}"))
    return next(found, {})
