"""The SPARQL 1.1 Protocol, for queries."""

import hashlib
import string
from importlib.metadata import version
from urllib.parse import parse_qsl, quote, urlencode

from flask import Blueprint, Response, current_app, request
from pyoxigraph import NamedNode
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest, Forbidden, RequestEntityTooLarge, UnsupportedMediaType
from werkzeug.wsgi import wrap_file

from cdc_ld.model.vocabulary import expand
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.sparql.guard import READ_ONLY, check_length
from cdc_ld.sparql.pool import Answer
from cdc_ld.sparql.query import Query, QueryError, Refusal
from cdc_ld.sparql.results import FORMATS, GRAPH_FORMATS, PREVIEW, TABLE_FORMATS, RequestedFormats
from cdc_ld.web.context import context, leased_source, source, state, use_release
from cdc_ld.web.http.client_address import client_address
from cdc_ld.web.http.errors import error_response
from cdc_ld.web.http.negotiation import MEDIA_TYPES, accepted, as_rdf
from cdc_ld.web.render.links import link
from cdc_ld.web.views.sparql import query_page

blueprint = Blueprint("sparql", __name__)
blueprint.add_url_rule("/yasgui/<name>", view_func=query_page.yasgui_file)

_FORM, _DIRECT = "application/x-www-form-urlencoded", "application/sparql-query"
# rdflib sends its own name for the default graph, and would get an empty answer.
_NO_GRAPH = ("", "urn:x-rdflib:default")
_EXPOSED_HEADERS = ("ETag", "Retry-After", "Cdc-Ld-Engine", "Cdc-Ld-Fallback", "Cdc-Ld-Warning")
_MAX_BUFFERED_BYTES = 2 << 20
_MAX_HEADER_LENGTH = 800
_VERSION = version("cdc-ld")
_W3C_FORMATS = (
    *(f"SPARQL_Results_{name}" for name in ("JSON", "XML", "CSV", "TSV")),
    *("Turtle", "JSON-LD", "N-Triples", "RDF_XML"),
)


@blueprint.route("/sparql", methods=["GET", "POST"])
@blueprint.route("/sparql/", methods=["GET", "POST"])
def endpoint() -> Response:
    """Answer a query. With no query, return the query page or the service description."""
    context().is_negotiated = True
    parameters = _parameters()
    if "update" in parameters:
        raise Forbidden(READ_ONLY)
    if "release" in parameters:
        use_release(parameters["release"])
    texts = parameters.getlist("query")
    if len(texts) > 1 or (request.method == "POST" and not texts):
        raise BadRequest("Send one query, in the parameter `query`.")
    if not texts:
        return _without_query()
    graphs = (parameters.getlist(f"{kind}-graph-uri") for kind in ("default", "named"))
    default, named = (tuple(i for i in iris if i not in _NO_GRAPH) for iris in graphs)
    query = Query(texts[0], default, named)
    formats = _requested_formats(parameters)
    is_from_form = request.method == "POST" and request.mimetype == _FORM
    if is_from_form and formats.table == PREVIEW and query_page.fits_in_url(query):
        # The form posts, so that any length works. A short query is redirected to a URL to share.
        address = f"{link('/sparql')}?{urlencode(list(parameters.items(multi=True)))}"
        return Response(status=303, headers={"Location": address})
    try:
        return _answer(query, formats, is_download="download" in parameters)
    except QueryError as error:
        state().metrics.count_query("none", error.refusal.name.lower())
        if error.refusal is Refusal.FAILED:
            current_app.logger.error("%s", error)
        message = str(error).replace(str(state().folder.path), "")
        response = error_response(error.refusal, message)
        if response.mimetype == "text/html":
            return query_page.render(response, query, error=message)
        return response


@blueprint.after_request
def allow_other_origins(response: Response) -> Response:
    """Add the CORS headers that let a page on any site send queries."""
    response.headers.update(
        {
            "Access-Control-Allow-Origin": "*",
            "Access-Control-Allow-Methods": "GET, HEAD, POST, OPTIONS",
            "Access-Control-Allow-Headers": "Accept, Content-Type, If-None-Match",
            "Access-Control-Expose-Headers": ", ".join(_EXPOSED_HEADERS),
        }
    )
    return response


def _parameters() -> MultiDict[str, str]:
    """Return the parameters of the URL and the body. Text that is not UTF-8 is refused."""
    try:
        pairs = _decoded(request.query_string)
        if request.method != "POST":
            return MultiDict(pairs)
        if request.mimetype == "application/sparql-update":
            raise Forbidden(READ_ONLY)
        charset = request.mimetype_params.get("charset", "utf-8").lower()
        if request.mimetype not in (_FORM, _DIRECT) or charset not in ("utf-8", "utf8"):
            raise UnsupportedMediaType(f"POST a query as {_FORM} or {_DIRECT}, in UTF-8.")
        # Percent-encoding makes at most twelve bytes of a character.
        request.max_content_length = 12 * state().settings.max_query_length + 65536
        body = request.get_data()
        direct = request.mimetype == _DIRECT
        return MultiDict(
            pairs + ([("query", body.decode("utf-8-sig"))] if direct else _decoded(body))
        )
    except RequestEntityTooLarge:
        limit = state().settings.max_query_length
        raise RequestEntityTooLarge(f"A query may have up to {limit:,} characters.") from None
    except ValueError:
        raise BadRequest("The request is not UTF-8 text, or has over 1,000 parameters.") from None


def _decoded(encoded: bytes) -> list[tuple[str, str]]:
    return parse_qsl(encoded.decode(), keep_blank_values=True, errors="strict", max_num_fields=1000)


def _requested_formats(parameters: MultiDict[str, str]) -> RequestedFormats:
    """Return the result formats to use: from `format` if it is known, and otherwise from Accept.

    An unknown `format` is ignored, because SPARQLWrapper sends its own names beside Accept.
    """

    def best(formats: dict[str, tuple[str, ...]]) -> str | None:
        return accepted({**formats, PREVIEW: MEDIA_TYPES["html"]})

    table = best({name: offer.media_types for name, offer in TABLE_FORMATS.items()})
    graph = best({name: offer.media_types for name, offer in GRAPH_FORMATS.items()})
    for name in parameters.getlist("format"):
        by_type = (key for key, offer in FORMATS.items() if name == offer.media_types[0])
        named = RequestedFormats.named(next(by_type, name))
        if named.table or named.graph:
            table, graph = (None if choice == PREVIEW else choice for choice in (table, graph))
            return RequestedFormats(named.table or table, named.graph or graph)
    return RequestedFormats(table, graph)


def _answer(query: Query, formats: RequestedFormats, is_download: bool) -> Response:
    """Return the response to a query, from the cache if possible."""
    site, data = state(), leased_source()
    check_length(query.text, site.settings)
    key = hashlib.sha256(repr((_VERSION, data.version, query, formats)).encode()).hexdigest()[:32]
    is_cacheable = query.is_repeatable
    if is_cacheable and request.method != "POST" and key in request.if_none_match.as_set(True):
        site.metrics.count_query("cache", "ok")
        response = Response(status=304)
    else:
        answer = site.query_cache.get(key) if is_cacheable else None
        if answer is None:
            answer = site.pool.run(data, query, formats, client_address(site.settings.proxies))
            site.metrics.count_query(answer.engine, "ok")
            answer = site.query_cache.put(key, answer) if is_cacheable else answer
        else:
            site.metrics.count_query("cache", "ok")
        if answer.format == PREVIEW:
            with answer.body:
                return query_page.render(Response(), query, answer)
        response = _result_response(answer, is_download)
    if is_cacheable:
        response.set_etag(key, weak=True)
    else:
        response.cache_control.no_store = True
    return response


def _result_response(answer: Answer, is_download: bool) -> Response:
    offer = FORMATS[answer.format]
    if answer.size <= _MAX_BUFFERED_BYTES:
        with answer.body:
            response = Response(answer.body.read(), mimetype=offer.media_types[0])
    else:
        body = wrap_file(request.environ, answer.body, 1 << 18)
        response = Response(body, mimetype=offer.media_types[0], direct_passthrough=True)
        response.content_length = answer.size
    response.headers["Cdc-Ld-Engine"] = answer.engine
    if answer.fallback:
        response.headers["Cdc-Ld-Fallback"] = _header_text(answer.fallback)
    if answer.warnings:  # one header, because some servers and clients keep only one of a name
        response.headers["Cdc-Ld-Warning"] = _header_text(" ".join(answer.warnings))
    if is_download:
        response.headers.set("Content-Disposition", "attachment", filename=f"result.{offer.suffix}")
    return response


def _header_text(text: str) -> str:
    """Return text as printable ASCII, with anything else percent-encoded."""
    return quote(text[:_MAX_HEADER_LENGTH], safe=f" {string.punctuation}")


def _without_query() -> Response:
    """Return the query page to a browser, and the service description to a program."""
    syntax = accepted({name: MEDIA_TYPES[name] for name in ("ttl", "html", "jsonld", "nt")})
    if syntax == "html":
        return query_page.render(Response(), None)
    site_iris, nodes = source().iris, Nodes()
    url = f"{site_iris.base}/sparql"
    default_graph = describe(nodes, site_iris.dataset, {"a": "sd:Graph"})
    dataset = describe(
        nodes, f"{url}#dataset", {"a": "sd:Dataset", "sd:defaultGraph": default_graph}
    )
    service = {
        "a": "sd:Service",
        "sd:endpoint": NamedNode(url),
        "sd:supportedLanguage": NamedNode(expand("sd:SPARQL11Query")),
        "sd:resultFormat": [NamedNode(f"http://www.w3.org/ns/formats/{f}") for f in _W3C_FORMATS],
        "sd:defaultDataset": dataset,
    }
    root = describe(nodes, f"{url}#service", service).value
    return Response(as_rdf(nodes, root, syntax or "ttl"), mimetype=MEDIA_TYPES[syntax or "ttl"][0])
