"""Takes elements out of a resource, whatever shape its sender gave them."""

from decimal import Decimal
from typing import Any

from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.text import clean_text

Json = dict[str, Any]


class ReportError(ValueError):
    """A report cannot be used. The message says why, and `field` about what."""

    def __init__(self, code: ProblemCode, field: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.field = field


def values(holder: Json, name: str) -> list[Any]:
    """One value where FHIR has a list is a list of one."""
    found = holder.get(name)
    return [each for each in (found if isinstance(found, list) else [found]) if each is not None]


def objects(holder: Json, name: str) -> list[Json]:
    return [each for each in values(holder, name) if isinstance(each, dict)]


def part(holder: Json, name: str) -> Json:
    return next(iter(objects(holder, name)), {})


def texts(holder: Json, name: str) -> list[str]:
    plain = (each for each in values(holder, name) if isinstance(each, str | int | Decimal))
    return [cleaned for each in plain if (cleaned := clean_text(str(each)))]


def text(holder: Json, name: str) -> str:
    return next(iter(texts(holder, name)), "")


def codes(holder: Json, name: str) -> list[str]:
    """The codes of a CodeableConcept in every system, and then its text."""
    concepts = objects(holder, name)
    coded = [text(coding, "code") for each in concepts for coding in objects(each, "coding")]
    return list(filter(None, [*coded, *(text(c, "text") for c in concepts), *texts(holder, name)]))


def extension(holder: Json, name: str) -> Json:
    """By the last segment of its URL, which is all that the guide's editions have in common."""
    found = (e for e in objects(holder, "extension") if text(e, "url").endswith(f"/{name}"))
    return next(found, {})
