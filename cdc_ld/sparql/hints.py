"""A mistyped term is no error in SPARQL. It matches nothing, so a sum over it is quietly 0."""

from itertools import islice

from cdc_ld.kinds.vocabulary import PUBLISHED, did_you_mean
from cdc_ld.model.fields import CAP_IRI, SCHEMA_IRI
from cdc_ld.model.problems import quoted
from cdc_ld.model.vocabulary import PREFIXES, compact, with_http_schema
from cdc_ld.sparql.tokens import sought_iris

_OURS = (SCHEMA_IRI, CAP_IRI)
_MAX_WARNINGS = 5


def term_warnings(text: str) -> list[str]:
    """About the first few `schema:` and `cap:` terms of a query that no site's data holds."""
    iris = dict.fromkeys(map(with_http_schema, sought_iris(text, PREFIXES)))
    unknown = (i for i in iris if i.startswith(_OURS) and i not in PUBLISHED and i not in _OURS)
    return [
        f"{quoted(compact(iri))} is not a term of this data, so it matches nothing."
        f"{did_you_mean(iri)}"
        for iri in islice(unknown, _MAX_WARNINGS)
    ]
