"""The site's descriptions of itself: its vocabulary, shapes, JSON-LD context, VoID and DCAT."""

import json

from flask import Blueprint, Response
from pyoxigraph import NamedNode
from werkzeug.exceptions import NotFound

from cdc_ld.kinds.vocabulary import CAP_TERMS, CONCEPT_SCHEMES, CONTEXT, FIELDS
from cdc_ld.model.fields import CAP_IRI
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.validation.engine import shapes_files
from cdc_ld.web.context import source, state
from cdc_ld.web.data.catalog import dcat_catalog, description, site_downloads, void_dataset
from cdc_ld.web.http.negotiation import MEDIA_TYPES, accepted, as_rdf, negotiate, resource, respond

blueprint = Blueprint("discovery", __name__)


@resource(blueprint, "/vocab")
def vocabulary(suffix: str | None) -> Response:
    """Return the definitions of the terms and concepts in cap:."""
    nodes = Nodes()
    describe(nodes, CAP_IRI, {"a": "owl:Ontology", "rdfs:label": "The cdc-ld capacity vocabulary"})
    for name, term in CAP_TERMS.items():
        about = {
            "a": "rdfs:Class" if term.is_class else "rdf:Property",
            "rdfs:label": term.label,
            "rdfs:comment": term.comment,
            "rdfs:isDefinedBy": NamedNode(CAP_IRI),
        }
        describe(nodes, CAP_IRI + name, about)
    _describe_concepts(nodes)
    context = {
        "namespace": CAP_IRI,
        "terms": CAP_TERMS,
        "cdc_fields": [field for iri, field in FIELDS.items() if not iri.startswith(CAP_IRI)],
        "shapes": list(shapes_files(state().folder.shapes)),
    }
    return respond(negotiate(suffix), nodes, CAP_IRI, "vocabulary.html", lambda: context)


def _describe_concepts(nodes: Nodes) -> None:
    defined = {"rdfs:isDefinedBy": NamedNode(CAP_IRI)}
    for scheme in CONCEPT_SCHEMES:
        about = {
            "a": "skos:ConceptScheme",
            "skos:prefLabel": scheme.label,
            "skos:definition": scheme.definition,
            "skos:hasTopConcept": [
                NamedNode(CAP_IRI + concept.name) for concept in scheme.concepts
            ],
        }
        describe(nodes, CAP_IRI + scheme.name, {**about, **defined})
        for concept in scheme.concepts:
            own = {
                "a": "skos:Concept",
                "skos:prefLabel": concept.label,
                "skos:definition": concept.definition,
                "skos:notation": concept.code,
                "skos:inScheme": NamedNode(CAP_IRI + scheme.name),
            }
            describe(nodes, CAP_IRI + concept.name, {**own, **defined})


@blueprint.get("/shapes/<name>.ttl")
def shapes(name: str) -> Response:
    """Return one file of SHACL shapes."""
    files = shapes_files(state().folder.shapes)
    if name not in files:
        raise NotFound(f"There is no shapes file {name}. There are {', '.join(files)}.")
    return Response(files[name].read_bytes(), mimetype="text/turtle")


@blueprint.get("/contexts/<name>.jsonld")
def context(name: str) -> Response:
    """Return the JSON-LD context."""
    if name != "cdc-ld":
        raise NotFound(f"There is no context {name}. There is cdc-ld.")
    text = json.dumps({"@context": CONTEXT}, indent=2)
    return Response(f"{text}\n", mimetype="application/ld+json")


@blueprint.get("/.well-known/void")
def void() -> Response:
    """Return the site's VoID description, in Turtle unless another syntax is preferred."""
    syntax = accepted({name: MEDIA_TYPES[name] for name in ("ttl", "jsonld", "nt")}) or "ttl"
    body = as_rdf(void_dataset(), source().iris.dataset, syntax)
    return Response(body, mimetype=MEDIA_TYPES[syntax][0], headers={"Vary": "Accept"})


@resource(blueprint, "/catalog")
def catalog(suffix: str | None) -> Response:
    """Return the site's DCAT catalog."""
    return respond(
        negotiate(suffix),
        dcat_catalog(),
        f"{source().iris.base}/catalog",
        "catalog.html",
        lambda: {"description": description(), "downloads": site_downloads()},
    )
