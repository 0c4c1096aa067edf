"""The triples that publishing adds to a report of any kind, and removes with it."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

from cdc_ld.kinds.registry import split_report_iri
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import CAP, SCHEMA
from cdc_ld.rdf.terms import Nodes, lines_of, link_line, literal


def report_lines(nodes: Nodes, iri: str) -> list[str]:
    """Return a stored report's triples, with its hospital's link to it."""
    hospital, kind, _ = split_report_iri(iri)
    return [*lines_of(nodes), link_line(hospital, kind.link, iri)]


def provenance_lines(iri: str, posted: datetime, submission: str) -> list[str]:
    """Return what publishing adds to a report: its time, its submission, its hospital's link."""
    hospital, kind, _ = split_report_iri(iri)
    return [
        f"<{iri}> <{SCHEMA.datePosted}> {_instant(posted, posted.tzinfo)} .\n",
        link_line(iri, CAP.submission, submission),
        link_line(hospital, kind.link, iri),
    ]


def flag_lines(iri: str, flags: Iterable[str], site_iris: SiteIris) -> list[str]:
    """Return the triples that flag a record for the rules with these names."""
    return [link_line(iri, CAP.qualityFlag, site_iris.rule(name)) for name in flags]


@lru_cache(maxsize=1)
def _instant(instant: datetime, zone: object) -> str:
    """Return an instant as a literal, cached because all of a file's reports share one.

    The zone is part of the key: equal instants in two zones are written differently.
    """
    return literal(instant)
