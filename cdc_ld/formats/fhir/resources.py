"""Reads the FHIR resources of a JSON, XML or NDJSON file, in the structure of FHIR's JSON.

A file may be about patients, so no source location or error here quotes its content.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

from cdc_ld.formats.decoding import WINDOWS, find_encoding, opening_text
from cdc_ld.formats.fhir import elements
from cdc_ld.formats.fhir.from_xml import resource_of
from cdc_ld.formats.guards import refuse_dense_json
from cdc_ld.formats.unpacking import too_large
from cdc_ld.formats.xml import local_name, namespace, parse_xml
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import SourceLocation

Resource = dict[str, Any]
"""A parsed resource. Only `resourceType` has been checked. Numbers with fractions are Decimals."""

FULL_URL = "_fullUrl"
_IN_TEST_BUNDLE = "_inTestBundle"
XML_NAMESPACE = "http://hl7.org/fhir"
_MAX_BUNDLE_DEPTH = 20


def resources(file: InputFile, limits: Limits) -> Iterator[tuple[SourceLocation, Resource]]:
    """Yield each resource in a file with its source location, or raise UnreadableError.

    Bundles are flattened, and NDJSON is read one line at a time.
    """
    for location, document in documents(file, limits):
        yield from flattened(location, document)


def documents(
    file: InputFile, limits: Limits, *, allows_other_xml: bool = False
) -> Iterator[tuple[SourceLocation, Any]]:
    """Yield a file's documents, with each Bundle still whole.

    XML that is not FHIR is an error. With `allows_other_xml`, it gives an empty object.
    """
    if not opening_text(file).lstrip("\ufeff").lstrip().startswith("<"):
        yield from json_documents(file, limits)
        return
    root = parse_xml(file, limits)
    is_fhir = namespace(root) in (XML_NAMESPACE, "") and local_name(root)[0].isupper()
    if not (is_fhir or allows_other_xml):
        raise UnreadableError(
            file.name, "unknown-format", f"this XML is not in FHIR's namespace, {XML_NAMESPACE}."
        )
    yield SourceLocation(file.name), resource_of(root) if is_fhir else {}


def flattened(
    location: SourceLocation, document: Any, depth: int = 0
) -> Iterator[tuple[SourceLocation, Resource]]:
    """Yield the resources in a Bundle or a list, or the document itself if it is one resource.

    A resource keeps the fullUrl of its Bundle entry, under the key `FULL_URL`.
    """
    if isinstance(document, list):
        entries: Any = [{"resource": each} for each in document]
    elif not isinstance(document, dict) or not isinstance(document.get("resourceType"), str):
        raise _syntax_error(location, "is no FHIR resource: it has no resourceType.")
    elif document["resourceType"] == "Bundle":
        entries = document.get("entry") or []
    else:
        yield location, document
        return
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise _syntax_error(location, "is a Bundle whose entry is not a list of objects.")
    if depth > _MAX_BUNDLE_DEPTH:
        raise _syntax_error(SourceLocation(location.file), "nests Bundles too deeply.")
    is_test = isinstance(document, dict) and is_test_data(document)
    for number, entry in enumerate(entries, 1):
        if "resourceType" in entry:
            raise _syntax_error(
                location, f'is a Bundle whose entry {number} lacks the key "resource".'
            )
        if (resource := entry.get("resource")) is None:
            continue
        if isinstance(resource, dict) and isinstance(entry.get("fullUrl"), str):
            resource[FULL_URL] = entry["fullUrl"]
        if isinstance(resource, dict) and is_test:
            resource[_IN_TEST_BUNDLE] = True
        part = f"{location.part} entry {number}" if location.part else f"entry {number}"
        yield from flattened(replace(location, part=part), resource, depth + 1)


def is_test_data(resource: Resource) -> bool:
    """Return whether a resource, or a Bundle that it came in, has FHIR's label for test data."""
    return "HTEST" in map(str.upper, elements.labels(resource)) or _IN_TEST_BUNDLE in resource


def json_documents(file: InputFile, limits: Limits) -> Iterator[tuple[SourceLocation, Any]]:
    """Yield a file's JSON documents: one for each line of NDJSON, or else the whole file.

    A file is NDJSON if its first line is a complete document and more follow, whatever its name.
    """
    max_bytes = limits.document_bytes
    if (encoding := find_encoding(file)) == WINDOWS:  # a guessed encoding, which FHIR forbids
        raise UnreadableError(
            file.name, "wrong-encoding", "FHIR's JSON must be UTF-8. Save it again as UTF-8."
        )
    with file.path.open(encoding=encoding) as stream:
        numbered = enumerate(iter(partial(stream.readline, max_bytes + 1), ""), 1)
        lines = ((number, line) for number, line in numbered if not line.isspace())
        first, second = next(lines, None), next(lines, None)
        if first is None:  # a bulk export writes an empty file for a type with no resources
            return
        if second and _is_complete_json(file.name, first[1]):
            for number, line in chain((first, second), lines):
                if len(line) > max_bytes:
                    raise too_large(file.name, f"line {number} is", max_bytes, "max_document_mb")
                yield (
                    SourceLocation(file.name, part=f"line {number}"),
                    parse_json(file.name, line, number),
                )
            return
        if file.path.stat().st_size > max_bytes:
            raise too_large(file.name, "the file is", max_bytes, "max_document_mb")
        stream.seek(0)
        yield SourceLocation(file.name), parse_json(file.name, stream.read())


def _is_complete_json(name: str, line: str) -> bool:
    refuse_dense_json(name, line)
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


class _RepeatedKeyError(Exception):
    """An error for a JSON object that gives one key two values.

    JSON parsers silently keep the last value, which may be the wrong one.
    """


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs) and any(members[key] != value for key, value in pairs):
        raise _RepeatedKeyError
    return members


_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=_object)


def parse_json(name: str, text: str, line: int | None = None) -> Any:
    """Return the parsed JSON text, or raise UnreadableError.

    `name` is the file's name. `line` is the text's line number, if it is not the whole file.
    """
    location = SourceLocation(name, part=f"line {line}" if line else None)
    refuse_dense_json(name, text)
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise UnreadableError(
            name,
            "invalid-syntax",
            f"line {line or error.lineno} is not valid JSON at column {error.colno}: {cause}.",
        ) from None
    except _RepeatedKeyError:
        raise _syntax_error(
            location, "has an object that gives one key two values. Keep one."
        ) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise _syntax_error(
            location, "is nested too deeply, or holds a number that is too long."
        ) from None


def _syntax_error(location: SourceLocation, reason: str) -> UnreadableError:
    return UnreadableError(location.file, "invalid-syntax", f"{location.part or 'it'} {reason}")
