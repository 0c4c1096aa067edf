"""Finds the hospitals in a HAVE document, which may be wrapped in EDXL-DE or an Atom feed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cdc_ld.formats.have.values import normalized_name, own_text
from cdc_ld.formats.xml import Element, local_name, namespace
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

_VERSION_2 = re.compile(r"have:2(\.\d+)?$", re.IGNORECASE)
# A feed's own `updated` is that of its newest entry, and would make an old report look fresh.
_TIMES = {"edxldistribution": ("datetimesent",), "entry": ("observed", "updated", "published")}
_PAYLOAD_ELEMENTS = ("contentobject", "entry")
_HEADER = re.compile(r".*(header|descriptor)|deenvelope")
_RETRACTIONS = ("cancel", "error")


@dataclass(frozen=True, slots=True)
class FoundHospital:
    """A <Hospital> element, with what its envelope says about it."""

    hospital: Element
    sent: Element | None = None
    """The element that holds the envelope's time, if there is one."""
    retraction: str | None = None
    """The envelope's distributionType if it is Cancel or Error: such a message is not a status."""
    drill: str | None = None
    """Why the message is not known to be real, if any envelope around it is not marked Actual."""


def find_hospitals(root: Element, file: str) -> list[FoundHospital | Problem]:
    """Return each <Hospital> in a document, and warnings about its envelopes.

    Raise `UnreadableError` if the document is HAVE 2.0, or has no hospital.
    """
    for element in root.iter():
        if _VERSION_2.search(namespace(element)) or local_name(element) == "HAVE":
            raise UnreadableError(
                file,
                "unsupported-content",
                "this is EDXL-HAVE 2.0, which cdc-ld does not read. Send HAVE 1.0.",
            )
    found = list(_search(FoundHospital(root), file))
    if not any(isinstance(each, FoundHospital) for each in found):
        raise UnreadableError(
            file,
            "no-data",
            f"<{local_name(root)}> holds no <Hospital> of EDXL-HAVE. Inside an envelope, it must "
            "be plain XML, not escaped or encoded.",
        )
    return found


def _search(at: FoundHospital, file: str) -> Iterator[FoundHospital | Problem]:
    """Yield the hospitals at or below `at.hospital`, which here can be any element."""
    element, name = at.hospital, normalized_name(at.hospital)
    # An inner envelope cannot make the content of an outer one real.
    purposes = _stated(element, "distributiontype", "distributionkind")
    retraction = next((each for each in purposes if each.lower() in _RETRACTIONS), None)
    at = replace(at, drill=at.drill or _drill(element), retraction=at.retraction or retraction)
    if name == "hospital":
        yield at
        return
    stated = {normalized_name(child): child for child in element if own_text(child)}
    at = replace(at, sent=next((stated[n] for n in _TIMES.get(name, ()) if n in stated), at.sent))
    for child in element:
        inside = list(_search(replace(at, hospital=child), file))
        yield from inside
        if not inside and (name == "hospitalstatus" or normalized_name(child) in _PAYLOAD_ELEMENTS):
            tag = local_name(child)
            yield _location(file, child).warning(
                "not-published", f"<{tag}> is not kept: it holds no <Hospital>.", tag
            )


def _drill(element: Element) -> str | None:
    """Return why the content of this element is not known to be real, or None."""
    is_cap_alert = normalized_name(element) == "alert"
    name = "status" if is_cap_alert else "distributionStatus"
    statuses = list(_stated(element, name.lower()))
    if other := next((each for each in statuses if each and each.lower() != "actual"), None):
        return f"its envelope's {name} is {quoted(other)}"
    if not any(statuses) and (statuses or normalized_name(element) == "edxldistribution"):
        return f"its envelope gives no {name}"
    return None


def _stated(element: Element, *names: str) -> Iterator[str]:
    """Yield the values that an element, or its header, gives for these fields of an envelope."""
    for key, text in element.attrib.items():
        if str(key).rpartition("}")[2].lower() in names:
            yield str(text).strip()
    for child in element:
        if normalized_name(child) in names:
            # EDXL-DE 2.0 may give a value together with the list that it is from.
            listed = [each for each in child.iter() if normalized_name(each) == "value"]
            yield from map(own_text, listed or [child])
        elif _HEADER.fullmatch(normalized_name(child)):
            yield from _stated(child, *names)


def _location(file: str, element: Element) -> SourceLocation:
    return SourceLocation(file, part=f"line {element.sourceline}")
