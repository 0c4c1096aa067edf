"""A hospital as triples, and back."""

import re
from collections import Counter
from collections.abc import Iterable

import pyoxigraph as ox

from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.iris import SiteIris, last_segment
from cdc_ld.model.vocabulary import CAP, RDF, SCHEMA
from cdc_ld.rdf.terms import Nodes, link_line, one, type_line, value_line

OWN_DETAILS = {
    "name": SCHEMA.name,
    "county": CAP.county,
    "telephone": SCHEMA.telephone,
    "website": SCHEMA.url,
}
PARTS = {
    SCHEMA.address: (
        SCHEMA.PostalAddress,
        {
            "street": SCHEMA.streetAddress,
            "city": SCHEMA.addressLocality,
            "state": SCHEMA.addressRegion,
            "zip": SCHEMA.postalCode,
        },
    ),
    SCHEMA.geo: (
        SCHEMA.GeoCoordinates,
        {"latitude": SCHEMA.latitude, "longitude": SCHEMA.longitude},
    ),
}
"""By the property that leads to it: each part's class, and the details that it holds."""

DETAIL_PROPERTIES = OWN_DETAILS | {
    name: predicate for _, details in PARTS.values() for name, predicate in details.items()
}
HOSPITAL_PROPERTIES = (RDF.type, *OWN_DETAILS.values(), SCHEMA.identifier, SCHEMA.sameAs, *PARTS)
"""All that a hospital's node holds, but for the links to its reports."""

_FRAGMENTS = {SCHEMA.address: "address", SCHEMA.geo: "geo"}
_WEB_ADDRESS = re.compile(r"(https?://)?[\w-]+(\.[\w-]+)+(:\d+)?([/?#]\S*)?", re.IGNORECASE)


def hospital_lines(hospital: Hospital, site_iris: SiteIris) -> list[str]:
    iri, details = site_iris.hospital(hospital.id), hospital.details
    lines = [type_line(iri, SCHEMA.Hospital)]
    if link := web_address(hospital.website):
        del details["website"]
        lines.append(link_line(iri, SCHEMA.url, link))
    lines += [
        value_line(iri, p, details[name]) for name, p in OWN_DETAILS.items() if name in details
    ]
    taken = Counter(_FRAGMENTS.values())
    for identifier in hospital.identifiers:
        taken[identifier.scheme] += 1
        number = taken[identifier.scheme]
        node = f"{iri}#{identifier.scheme}" + (f"-{number}" if number > 1 else "")
        lines += [
            link_line(iri, SCHEMA.identifier, node),
            type_line(node, SCHEMA.PropertyValue),
            value_line(node, SCHEMA.propertyID, identifier.scheme),
            value_line(node, SCHEMA.value, identifier.value),
        ]
    for other in hospital.identifiers[1:]:
        lines.append(link_line(iri, SCHEMA.sameAs, site_iris.hospital(other.slug)))
    for predicate, (rdf_class, held) in PARTS.items():
        node = f"{iri}#{_FRAGMENTS[predicate]}"
        if values := [value_line(node, p, details[n]) for n, p in held.items() if n in details]:
            lines += [link_line(iri, predicate, node), type_line(node, rdf_class), *values]
    return lines


def web_address(text: str | None) -> str | None:
    """The text as an http or https IRI, if it is one or a bare host name."""
    match = _WEB_ADDRESS.fullmatch(text or "")
    if not match:
        return None
    try:
        return ox.NamedNode(match[0] if match[1] else f"http://{match[0]}").value
    except ValueError:
        return None


def stored_hospital(nodes: Nodes, iri: str, curated: Iterable[str] = ()) -> Hospital:
    node = nodes[iri]
    details = {name: one(node, predicate) for name, predicate in OWN_DETAILS.items()}
    for predicate, (_, held) in PARTS.items():
        part = nodes.get(one(node, predicate), {})
        details |= {name: one(part, p) for name, p in held.items()}
    identifiers = sorted(
        (
            Identifier(
                one(nodes[term.value], SCHEMA.propertyID), one(nodes[term.value], SCHEMA.value)
            )
            for term in node[SCHEMA.identifier]
        ),
        key=lambda identifier: (identifier.slug != last_segment(iri), identifier),
    )
    return Hospital(tuple(identifiers), curated=frozenset(curated), **details)
