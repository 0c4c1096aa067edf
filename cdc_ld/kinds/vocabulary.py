"""The whole vocabulary of a site: the core terms, and those that the registered kinds define."""

import difflib
from collections.abc import Iterable

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.fields import CAP_IRI, Definition
from cdc_ld.model.vocabulary import CORE_TERMS, PROV, RDF, SCHEMA, compact, local_name
from cdc_ld.rdf.jsonld import context_with

FIELDS = {field.iri: field for kind in KINDS.values() for field in kind.all_fields}
"""The fields of every kind, by IRI."""

CAP_TERMS = {
    **CORE_TERMS,
    **{name: term for kind in KINDS.values() for name, term in kind.terms.items()},
    **{
        local_name(iri): Definition(field.label, field.definition, value_type=field.value_type)
        for iri, field in FIELDS.items()
        if iri.startswith(CAP_IRI)
    },
}
"""The classes and properties in cap:, by name."""

CONCEPT_SCHEMES = [scheme for kind in KINDS.values() for scheme in kind.concept_schemes]

LABELS = {
    **{CAP_IRI + name: term.label for name, term in CAP_TERMS.items()},
    **{CAP_IRI + scheme.name: scheme.label for scheme in CONCEPT_SCHEMES},
    **{CAP_IRI + each.name: each.label for scheme in CONCEPT_SCHEMES for each in scheme.concepts},
    **{iri: field.label for iri, field in FIELDS.items()},
}
"""The label of every field, and of every term and concept in cap:, by IRI."""

PUBLISHED = frozenset(
    [*LABELS, *(iri for namespace in (SCHEMA, PROV, RDF) for iri in vars(namespace).values())]
)
"""The IRI of every class, property and concept that a site's data can hold."""

CONTEXT = context_with(
    {CAP_IRI + name: term.value_type for name, term in CAP_TERMS.items()}
    | {iri: field.value_type for iri, field in FIELDS.items()}
)
"""The JSON-LD context that a site serves, and writes with."""


def did_you_mean(iri: str, known: Iterable[str] = PUBLISHED) -> str:
    """Return " Did you mean …?" with the nearest known term, or nothing if none is near."""
    # A shared prefix would make any two short names look alike, and the prefix may be the mistake.
    names = {_plain(term): compact(term) for term in sorted(known)}
    close = difflib.get_close_matches(_plain(iri), names, 1, 0.8)
    return f" Did you mean {names[close[0]]}?" if close else ""


def _plain(iri: str) -> str:
    """Return a term's name in lower case, without the `cvd` that Schema.org puts before CDC's."""
    return local_name(iri).lower().removeprefix("cvd")
