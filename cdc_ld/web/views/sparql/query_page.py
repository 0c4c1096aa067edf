"""The query page: a plain form, example queries, and the YASGUI editor if it can load."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus

import pyoxigraph as ox
from flask import Response, render_template, send_from_directory
from werkzeug.exceptions import NotFound

from cdc_ld.algebra.names import QUERY_PREFIXES
from cdc_ld.files import PACKAGE
from cdc_ld.kinds.vocabulary import PUBLISHED
from cdc_ld.model.vocabulary import PREFIXES, XSD, compact, expand
from cdc_ld.rdf.terms import python_value
from cdc_ld.sparql.pool import Answer
from cdc_ld.sparql.query import Query
from cdc_ld.store.documents import is_used
from cdc_ld.store.source import Source, fill, query_text
from cdc_ld.web.context import context, per_snapshot, state
from cdc_ld.web.data.figures import first_day, last_day
from cdc_ld.web.http.headers import policy_header
from cdc_ld.web.render.links import link

YASGUI_CDN = "https://cdn.jsdelivr.net/npm/@zazuko/yasgui@4.6.2/build/"
_INTEGRITY = {
    "yasgui.min.js": "sha384-PHnh6NwOkxapuqrOSGWoU3gL5yzpM3UyH8b61pBZa2CGVBIx3zaMRua0OjVzxTE5",
    "yasgui.min.css": "sha384-XrXS+j7Q5QPO5/8oDm3teEl9OpxieOPoG+28Qw1GpFjZcEGvZw++uYGBsSy/E3df",
}
_MAX_URL_LENGTH = 7000
_A_RECORD = """SELECT ?facility ?day {
  { SELECT ?facility {
      ?any schema:cvdFacilityId ?facility ; schema:cvdCollectionDate ?d
      FILTER(?d >= $since && ?d <= $until)
    } LIMIT 1 }
  ?record schema:cvdFacilityId ?facility ; schema:cvdCollectionDate ?day FILTER(?day <= $until)
} ORDER BY DESC(?day) LIMIT 1"""
_A_SUMMARY = """SELECT ?hospital ?week {
  { SELECT (MAX(?w) AS ?week) { ?any cap:weekStart ?w FILTER(?w <= $until) } }
  ?summary cap:weekStart ?week . ?hospital cap:report ?summary
} LIMIT 1"""
_TERMS = sorted(map(compact, PUBLISHED))


@dataclass(frozen=True, slots=True)
class Example:
    """An example query, and its title on the page."""

    title: str
    query: str


_is_used = per_snapshot(is_used)


@per_snapshot
def examples(source: Source) -> list[Example]:
    """Return the examples that the site's data can answer, filled in with its own ids and dates."""
    if not source.number:
        return []
    known: dict[str, Any] = {}
    for query in (_A_RECORD, _A_SUMMARY):
        for row in source.select(fill(query, since=first_day(), until=last_day())):
            known |= {
                name: term if isinstance(term, ox.NamedNode) else python_value(term)
                for name, term in row.items()
            }
    fitting = []
    for path in sorted((PACKAGE / "sparql" / "examples").glob("*.rq")):
        template = query_text(path)
        if not known.keys() >= set(re.findall(r"\$(\w+)", template)):
            continue
        text = fill(template, **known).replace(f"^^<{XSD.date}>", "^^xsd:date")
        required = re.sub(r"OPTIONAL \{.*\}", "", template)
        properties = set(re.findall(r"\b(?:schema|cap):[a-z]\w+", required))
        if all(_is_used(expand(name)) for name in properties):
            comments = "".join(re.findall(r"^#.*\n", text, re.MULTILINE))
            used = (name for name in PREFIXES if re.search(rf"\b{name}:\w", text))
            prefixes = "".join(f"PREFIX {name}: {ox.NamedNode(PREFIXES[name])}\n" for name in used)
            title = text[2 : text.index("\n")]
            fitting.append(Example(title, comments + prefixes + text.removeprefix(comments)))
    return fitting


def fits_in_url(query: Query) -> bool:
    """Return whether a query is short enough for a URL. Many proxies refuse over 8 kB."""
    parts = (query.text, *query.default_graphs, *query.named_graphs)
    return sum(len(quote_plus(part)) + 20 for part in parts) < _MAX_URL_LENGTH


def render(
    response: Response, query: Query | None, answer: Answer | None = None, error: str | None = None
) -> Response:
    """Write the query page into `response`, and return it with its status unchanged."""
    setting, offered = state().settings.yasgui, examples()
    folder = YASGUI_CDN if setting == "cdn" else link("/yasgui/")
    yasgui = {name: (folder + name, integrity) for name, integrity in _INTEGRITY.items()}
    response.mimetype = "text/html"
    response.set_data(
        render_template(
            "sparql.html",
            query=query,
            text=query.text if query else offered[0].query if offered else "",
            fits_in_url=query and fits_in_url(query),
            result=answer and json.load(answer.body),
            answer=answer,
            error=error,
            release_parameters={"release": [release]} if (release := context().release) else {},
            examples=offered,
            vocabulary={"prefixes": QUERY_PREFIXES, "terms": _TERMS},
            yasgui=None if setting == "none" else yasgui,
        )
    )
    if setting != "none":
        origins = f"'self' {YASGUI_CDN}" if setting == "cdn" else "'self'"
        # YASGUI needs inline styles. Inline scripts are still forbidden.
        response.headers["Content-Security-Policy"] = policy_header(
            script_src=origins, style_src=f"{origins} 'unsafe-inline'", img_src="'self' data:"
        )
    return response


def yasgui_file(name: str) -> Response:
    """Return one of YASGUI's two files, if the `yasgui` setting names a local folder."""
    setting = state().settings.yasgui
    if setting in ("cdn", "none") or name not in _INTEGRITY:
        raise NotFound
    return send_from_directory(state().folder.path / Path(setting), name)
