"""The query page: a plain form, its worked examples, and YASGUI where that can load."""

import json
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from urllib.parse import quote_plus

import pyoxigraph as ox
from flask import Response, g, render_template, send_from_directory
from werkzeug.exceptions import NotFound

from cdc_ld.files import PACKAGE
from cdc_ld.model.vocabulary import PREFIXES, XSD, expand
from cdc_ld.sparql.query import Query
from cdc_ld.store.documents import is_used
from cdc_ld.store.source import Source, fill, query_text, values
from cdc_ld.web.links import link
from cdc_ld.web.responses import policy_header
from cdc_ld.web.state import per_snapshot, state

YASGUI_CDN = "https://cdn.jsdelivr.net/npm/@zazuko/yasgui@4.6.2/build/"
_INTEGRITY = {
    "yasgui.min.js": "sha384-PHnh6NwOkxapuqrOSGWoU3gL5yzpM3UyH8b61pBZa2CGVBIx3zaMRua0OjVzxTE5",
    "yasgui.min.css": "sha384-XrXS+j7Q5QPO5/8oDm3teEl9OpxieOPoG+28Qw1GpFjZcEGvZw++uYGBsSy/E3df",
}
_LONGEST_URL = 7000
_A_RECORD = """SELECT ?facility ?day {
  { SELECT ?facility { ?any schema:cvdFacilityId ?facility } LIMIT 1 }
  ?record schema:cvdFacilityId ?facility ; schema:cvdCollectionDate ?day
} ORDER BY DESC(?day) LIMIT 1"""
_LAST_WEEK = "SELECT (MAX(?w) AS ?week) { ?summary cap:weekStart ?w }"


@dataclass(frozen=True, slots=True)
class Example:
    title: str
    query: str


@per_snapshot
def examples(source: Source) -> list[Example]:
    """Those that the site's data can answer, with an id and dates that are in it."""
    known = {"facility": "12345", "day": date.today(), "week": date.today()}
    for query in (_A_RECORD, _LAST_WEEK):
        for row in values(source, query):
            known |= row
    fitting = []
    for path in sorted((PACKAGE / "sparql" / "examples").glob("*.rq")):
        text = fill(query_text(path), **known).replace(f"^^<{XSD.date}>", "^^xsd:date")  # type: ignore[arg-type]
        required = re.sub(r"OPTIONAL \{.*\}", "", text)
        properties = set(re.findall(r"\b(?:schema|cap):[a-z]\w+", required))
        if all(is_used(source, expand(name)) for name in properties):
            comments = "".join(re.findall(r"^#.*\n", text, re.MULTILINE))
            used = (name for name in PREFIXES if re.search(rf"\b{name}:\w", text))
            prefixes = "".join(f"PREFIX {name}: {ox.NamedNode(PREFIXES[name])}\n" for name in used)
            title = text[2 : text.index("\n")]
            fitting.append(Example(title, comments + prefixes + text.removeprefix(comments)))
    return fitting


def render(
    response: Response, query: Query | None, preview: bytes | None = None, error: str | None = None
) -> Response:
    """Makes `response` the page, and leaves its status as it is."""
    setting, worked = state().settings.yasgui, examples()
    folder = YASGUI_CDN if setting == "cdn" else link("/yasgui/")
    yasgui = {name: (folder + name, integrity) for name, integrity in _INTEGRITY.items()}
    response.mimetype = "text/html"
    response.set_data(
        render_template(
            "sparql.html",
            query=query,
            text=query.text if query else worked[0].query if worked else "",
            fits_in_url=query and len(quote_plus(query.text)) < _LONGEST_URL,
            result=preview and json.loads(preview),
            error=error,
            kept={"release": [g.release]} if "release" in g else {},
            examples=worked,
            yasgui=None if setting == "none" else yasgui,
        )
    )
    if setting != "none":
        origins = f"'self' {YASGUI_CDN}" if setting == "cdn" else "'self'"
        # YASGUI styles its elements in place. Scripts are still held to these two files.
        response.headers["Content-Security-Policy"] = policy_header(
            script_src=origins, style_src=f"{origins} 'unsafe-inline'", img_src="'self' data:"
        )
    return response


def yasgui_file(name: str) -> Response:
    setting = state().settings.yasgui
    if setting in ("cdn", "none") or name not in _INTEGRITY:
        raise NotFound
    return send_from_directory(state().folder.path / Path(setting), name)
