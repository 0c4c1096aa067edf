"""Finds the hospitals of a HAVE document, which may be bare or inside EDXL-DE or Atom."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cdc_ld.formats.have.values import own_text, plain_name
from cdc_ld.formats.xml import Element, local_name, namespace
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

_VERSION_2 = re.compile(r"have:2(\.\d+)?$", re.IGNORECASE)
# A feed's own `updated` is that of its newest entry, and would make an old report look fresh.
_TIMES = {"edxldistribution": ("datetimesent",), "entry": ("observed", "updated", "published")}
_CARRIERS = ("contentobject", "entry")


@dataclass(frozen=True, slots=True)
class Enclosed:
    hospital: Element
    sent: Element | None = None
    """The envelope's time."""
    retraction: str | None = None
    """The envelope's word for a message that is no statement of the hospital's status."""


def enclosed_hospitals(root: Element, file: str) -> list[Enclosed | Problem]:
    for element in root.iter():
        if _VERSION_2.search(namespace(element)) or local_name(element) == "HAVE":
            raise UnreadableError(
                file,
                "unsupported-content",
                "this is EDXL-HAVE 2.0, which cdc-ld does not read. Send HAVE 1.0.",
            )
    found = list(_search(Enclosed(root), file))
    if not any(isinstance(each, Enclosed) for each in found):
        raise UnreadableError(
            file,
            "no-data",
            f"<{local_name(root)}> holds no <Hospital> of EDXL-HAVE. Inside an envelope, it must "
            "be plain XML, not escaped or encoded.",
        )
    return found


def _search(at: Enclosed, file: str) -> Iterator[Enclosed | Problem]:
    element, name = at.hospital, plain_name(at.hospital)
    if name == "hospital":
        yield at
        return
    stated = {plain_name(child): child for child in element if own_text(child)}
    at = replace(at, sent=next((stated[n] for n in _TIMES.get(name, ()) if n in stated), at.sent))
    if "distributiontype" in stated:
        purpose = own_text(stated["distributiontype"])
        at = replace(at, retraction=purpose if purpose.lower() in ("cancel", "error") else None)
    status = stated.get("distributionstatus")
    if status is not None and own_text(status).lower() != "actual":
        yield _location(file, status).warning(
            "not-actual",
            f"distributionStatus is {quoted(own_text(status))}, so these may not be real figures.",
            "distributionStatus",
            own_text(status),
        )
    for child in element:
        inside = list(_search(replace(at, hospital=child), file))
        yield from inside
        if not inside and (name == "hospitalstatus" or plain_name(child) in _CARRIERS):
            tag = local_name(child)
            yield _location(file, child).warning(
                "not-published", f"<{tag}> is not kept: it holds no <Hospital>.", tag
            )


def _location(file: str, element: Element) -> SourceLocation:
    return SourceLocation(file, part=f"line {element.sourceline}")
