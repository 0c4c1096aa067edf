"""The classes, properties and concepts that a site's data can hold."""

import difflib
from collections.abc import Iterable

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.fields import FACILITY_ID
from cdc_ld.model.vocabulary import CAP, PROV, RDF, SCHEMA, compact, local_name

PUBLISHED = frozenset(
    [
        *(iri for namespace in (SCHEMA, CAP, PROV, RDF) for iri in vars(namespace).values()),
        *(field.iri for kind in KINDS.values() for field in (kind.day, *kind.fields.values())),
        FACILITY_ID.iri,
    ]
)


def did_you_mean(iri: str, known: Iterable[str] = PUBLISHED) -> str:
    """A question that names the nearest known term, after a space; empty if none is near."""
    # A shared prefix would make any two short names look alike, and the prefix may be the mistake.
    names = {_plain(term): compact(term) for term in sorted(known)}
    close = difflib.get_close_matches(_plain(iri), names, 1, 0.8)
    return f" Did you mean {names[close[0]]}?" if close else ""


def _plain(iri: str) -> str:
    """CDC's own names lack the `cvd` that Schema.org puts before them."""
    return local_name(iri).lower().removeprefix("cvd")
