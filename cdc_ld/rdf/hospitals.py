"""Converts a hospital to and from triples."""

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
"""The property of each detail that is stated on the hospital's own node."""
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
"""The class and the detail properties of each part of a hospital, by the property that links it."""

DETAIL_PROPERTIES = OWN_DETAILS | {
    name: predicate for _, details in PARTS.values() for name, predicate in details.items()
}
HOSPITAL_PROPERTIES = (RDF.type, *OWN_DETAILS.values(), SCHEMA.identifier, SCHEMA.sameAs, *PARTS)
"""Every property of a hospital's node, except the links to its reports."""

_FRAGMENTS = {SCHEMA.address: "address", SCHEMA.geo: "geo"}
_WEB_ADDRESS = re.compile(r"(https?://)?[\w-]+(\.[\w-]+)+(:\d+)?([/?#]\S*)?", re.IGNORECASE)


def hospital_lines(hospital: Hospital, site_iris: SiteIris) -> list[str]:
    """Return a hospital, with its identifiers, address and position, as lines of N-Triples."""
    iri, details = site_iris.hospital(hospital.id), hospital.details
    lines = [type_line(iri, SCHEMA.Hospital)]
    if link := web_address(hospital.website):
        del details["website"]
        lines.append(link_line(iri, SCHEMA.url, link))
    lines += [
        value_line(iri, p, details[name]) for name, p in OWN_DETAILS.items() if name in details
    ]
    fragment_counts = Counter(_FRAGMENTS.values())
    for identifier in hospital.identifiers:
        fragment_counts[identifier.scheme] += 1
        number = fragment_counts[identifier.scheme]
        node = f"{iri}#{identifier.scheme}" + (f"-{number}" if number > 1 else "")
        lines += [
            link_line(iri, SCHEMA.identifier, node),
            type_line(node, SCHEMA.PropertyValue),
            value_line(node, SCHEMA.propertyID, identifier.scheme),
            value_line(node, SCHEMA.value, identifier.value),
        ]
    for alias in hospital.identifiers[1:]:
        lines.append(link_line(iri, SCHEMA.sameAs, site_iris.hospital(alias.slug)))
    for predicate, (rdf_class, properties) in PARTS.items():
        node = f"{iri}#{_FRAGMENTS[predicate]}"
        if values := [
            value_line(node, p, details[n]) for n, p in properties.items() if n in details
        ]:
            lines += [link_line(iri, predicate, node), type_line(node, rdf_class), *values]
    return lines


def web_address(text: str | None) -> str | None:
    """Return the text as an http or https IRI, or None if it is neither a URL nor a host name."""
    match = _WEB_ADDRESS.fullmatch(text or "")
    if not match:
        return None
    try:
        return ox.NamedNode(match[0] if match[1] else f"http://{match[0]}").value
    except ValueError:
        return None


def stored_hospital(nodes: Nodes, iri: str, curated: Iterable[str] = ()) -> Hospital:
    """Return the hospital that has this IRI in `nodes`. Its own id comes before its aliases.

    `curated` names the details that came from a directory or a manual edit.
    """
    node = nodes[iri]
    details = {name: one(node, predicate) for name, predicate in OWN_DETAILS.items()}
    for predicate, (_, properties) in PARTS.items():
        part = nodes.get(one(node, predicate), {})
        details |= {name: one(part, p) for name, p in properties.items()}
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
