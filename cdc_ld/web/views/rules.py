"""The rules that quality flags name: a list of them, and a page for each."""

from typing import Any

from flask import Blueprint, Response
from pyoxigraph import NamedNode
from werkzeug.exceptions import NotFound

from cdc_ld.kinds.registry import DAILY, split_report_iri
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.store.documents import documents
from cdc_ld.validation.rules import Rule
from cdc_ld.web.context import source, state
from cdc_ld.web.data.figures import directory
from cdc_ld.web.data.flags import counts_by_rule, flagged_count, latest_flagged, site_rules
from cdc_ld.web.http.negotiation import negotiate, resource, respond

blueprint = Blueprint("rules", __name__)
_MAX_LISTED = 50


def _triples(rule: Rule) -> Nodes:
    """Return a rule as a SHACL shape, with its label and the shapes file that states it."""
    site_iris = source().iris
    iri = site_iris.rule(rule.name)
    nodes = rule.shape(iri)
    about = {
        "rdfs:label": rule.label,
        "rdfs:comment": rule.sentence,
        "rdfs:isDefinedBy": NamedNode(f"{site_iris.base}/shapes/{rule.file}.ttl"),
    }
    describe(nodes, iri, about)
    return nodes


@resource(blueprint, "/rules")
def listing(suffix: str | None) -> Response:
    """Return the rules. A static build has only those in use, since each takes three files."""
    syntax, counts, site_iris = negotiate(suffix), counts_by_rule(), source().iris
    listed = [r for r in site_rules().values() if r.name in counts or not state().is_static]
    root, nodes = f"{site_iris.base}/rules", Nodes()
    for each in listed:
        nodes |= _triples(each)
    members = [NamedNode(site_iris.rule(each.name)) for each in listed]
    about = {"a": "schema:ItemList", "schema:numberOfItems": len(members)}
    describe(nodes, root, {**about, "schema:itemListElement": members})
    return respond(
        syntax,
        nodes,
        root,
        "rules.html",
        lambda: {
            "broken": sorted(
                (r for r in listed if r.name in counts), key=lambda r: -counts[r.name]
            ),
            "others": [r for r in listed if r.name not in counts],
            "counts": counts,
            "flagged": flagged_count(),
        },
    )


@resource(blueprint, "/rules/<name:name>")
def rule(name: str, suffix: str | None) -> Response:
    """Return one rule. Its page lists the latest records that break it."""
    if (found := site_rules().get(name)) is None:
        raise NotFound(f"There is no rule {name}. /rules lists them.")
    iri = source().iris.rule(name)
    return respond(negotiate(suffix), _triples(found), iri, "rule.html", lambda: _variables(found))


def _variables(found: Rule) -> dict[str, Any]:
    count = counts_by_rule().get(found.name, 0)
    iris = latest_flagged(found.name, _MAX_LISTED) if count else []
    nodes, listings = documents(source(), iris), {each.hospital: each for each in directory()}
    records = [
        (iri, listings[split_report_iri(iri)[0]], DAILY.from_triples(nodes, iri)) for iri in iris
    ]
    return {"rule": found, "count": count, "records": records}
