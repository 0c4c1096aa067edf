"""Warns about mistyped terms, which SPARQL accepts: they match nothing, so a sum is just 0."""

from itertools import islice

from cdc_ld.kinds.vocabulary import PUBLISHED, did_you_mean
from cdc_ld.model.fields import CAP_IRI, SCHEMA_IRI
from cdc_ld.model.problems import quoted
from cdc_ld.model.vocabulary import PREFIXES, compact, with_http_schema
from cdc_ld.sparql.tokens import mentioned_iris

_NAMESPACES = (SCHEMA_IRI, CAP_IRI)
_MAX_WARNINGS = 5


def term_warnings(text: str) -> list[str]:
    """Return warnings for the first few `schema:` and `cap:` terms that cdc-ld never publishes."""
    iris = dict.fromkeys(map(with_http_schema, mentioned_iris(text, PREFIXES)))
    unknown = (
        i for i in iris if i.startswith(_NAMESPACES) and i not in PUBLISHED and i not in _NAMESPACES
    )
    return [
        f"{quoted(compact(iri))} is not a term of this data, so it matches nothing."
        f"{did_you_mean(iri)}"
        for iri in islice(unknown, _MAX_WARNINGS)
    ]
