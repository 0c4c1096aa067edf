"""What the site says about itself: its vocabulary, shapes, context, VoID and DCAT."""

from flask import Blueprint, Response
from pyoxigraph import NamedNode
from werkzeug.exceptions import NotFound

from cdc_ld.kinds.status.concepts import CONCEPT_SCHEMES
from cdc_ld.kinds.status.terms import CONCEPT_TERMS
from cdc_ld.model.fields import CAP_IRI, CDC_COUNTS, COLLECTION_DATE, FACILITY_COUNTY, FACILITY_ID
from cdc_ld.model.vocabulary import CAP_TERMS
from cdc_ld.rdf.jsonld import CONTEXTS
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.validation.engine import shapes_files
from cdc_ld.web.data.catalog import dcat_catalog, description, site_downloads, void_dataset
from cdc_ld.web.http.negotiation import MEDIA_TYPES, accepted, as_rdf, negotiate, resource, respond
from cdc_ld.web.state import source, state

blueprint = Blueprint("discovery", __name__)


@resource(blueprint, "/vocab")
def vocabulary(suffix: str | None) -> Response:
    nodes = Nodes()
    describe(nodes, CAP_IRI, {"a": "owl:Ontology", "rdfs:label": "The cdc-ld capacity vocabulary"})
    terms = {name: term for name, term in CAP_TERMS.items() if name not in CONCEPT_TERMS}
    for name, term in terms.items():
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
        "terms": terms,
        "schemes": CONCEPT_SCHEMES,
        "cdc_fields": (COLLECTION_DATE, FACILITY_ID, FACILITY_COUNTY, *CDC_COUNTS),
        "shapes": list(shapes_files(state().folder.shapes)),
    }
    return respond(negotiate(suffix), nodes, CAP_IRI, "vocabulary.html", lambda: context)


def _describe_concepts(nodes: Nodes) -> None:
    defined = {"rdfs:isDefinedBy": NamedNode(CAP_IRI)}
    for scheme in CONCEPT_SCHEMES:
        about = {
            "a": "skos:ConceptScheme",
            "skos:prefLabel": scheme.label,
            "skos:definition": CONCEPT_TERMS[scheme.name].comment,
            "skos:hasTopConcept": [NamedNode(concept.iri) for concept in scheme.concepts],
        }
        describe(nodes, scheme.iri, {**about, **defined})
        for concept in scheme.concepts:
            own = {
                "a": "skos:Concept",
                "skos:prefLabel": concept.label,
                "skos:definition": concept.definition,
                "skos:notation": concept.code,
                "skos:inScheme": NamedNode(scheme.iri),
            }
            describe(nodes, concept.iri, {**own, **defined})


@blueprint.get("/shapes/<name>.ttl")
def shapes(name: str) -> Response:
    files = shapes_files(state().folder.shapes)
    if name not in files:
        raise NotFound(f"There is no shapes file {name}. There are {', '.join(files)}.")
    return Response(files[name].read_bytes(), mimetype="text/turtle")


@blueprint.get("/contexts/<name>.jsonld")
def context(name: str) -> Response:
    files = {path.stem: path for path in CONTEXTS.glob("*.jsonld")}
    if name not in files:
        raise NotFound(f"There is no context {name}. There is {', '.join(files)}.")
    return Response(files[name].read_bytes(), mimetype="application/ld+json")


@blueprint.get("/.well-known/void")
def void() -> Response:
    syntax = accepted({name: MEDIA_TYPES[name] for name in ("ttl", "jsonld", "nt")}) or "ttl"
    body = as_rdf(void_dataset(), source().iris.dataset, syntax)
    return Response(body, mimetype=MEDIA_TYPES[syntax][0], headers={"Vary": "Accept"})


@resource(blueprint, "/catalog")
def catalog(suffix: str | None) -> Response:
    return respond(
        negotiate(suffix),
        dcat_catalog(),
        f"{source().iris.base}/catalog",
        "catalog.html",
        lambda: {"description": description(), "downloads": site_downloads()},
    )
