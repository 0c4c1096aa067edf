"""robots.txt, and sitemaps that list every hospital and report."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from xml.sax.saxutils import escape

from flask import Blueprint, Response
from pyoxigraph import NamedNode
from werkzeug.exceptions import NotFound

from cdc_ld.kinds.registry import LINKS
from cdc_ld.model.dates import instant_text
from cdc_ld.store.documents import hospital_iris
from cdc_ld.store.source import Source, values
from cdc_ld.web.context import per_snapshot, source, state
from cdc_ld.web.render.links import link

blueprint = Blueprint("sitemaps", __name__)

MAX_URLS = 50_000
_PAGES = ("/", "/hospitals", "/downloads", "/vocab", "/catalog")
_SIZES = "SELECT ?hospital (COUNT(*) AS ?reports) { ?hospital $link ?report } GROUP BY ?hospital"
_REPORTS = "SELECT ?iri ?time { $hospital $link ?iri . ?iri cap:submission/prov:endedAtTime ?time }"
_EDITS = "SELECT ?time { ?submission cap:changedHospital $hospital ; prov:endedAtTime ?time }"


@blueprint.get("/robots.txt")
def robots() -> Response:
    """Return robots.txt, which names the sitemap and keeps crawlers from queries and searches."""
    site_iris = source().iris
    costly = [] if state().is_static else ["/sparql?", "/hospitals?"]
    rules = [f"Disallow: {site_iris.base_path}{path}" for path in costly] or ["Disallow:"]
    lines = ["User-agent: *", *rules, "", f"Sitemap: {site_iris.base}/sitemap.xml", ""]
    return Response("\n".join(lines), mimetype="text/plain")


@blueprint.get("/sitemap.xml")
def index() -> Response:
    """Return the sitemap index."""
    # Sitemaps are at the root, because one may list only the URLs in or below its own folder.
    paths = [f"/sitemap-{number}.xml" for number in range(1, _file_count() + 1)]
    for path in paths:
        link(path)  # makes a static build write this file
    data = source()
    entries = ((data.iris.base + path, data.modified) for path in paths)
    return _xml("sitemapindex", "sitemap", entries)


@blueprint.get("/sitemap-<int:number>.xml")
def sitemap(number: int) -> Response:
    """Return one sitemap, with up to MAX_URLS pages."""
    if not 1 <= number <= _file_count():
        raise NotFound("There is no such sitemap. /sitemap.xml lists them.")
    return _xml("urlset", "url", islice(_urls(source(), (number - 1) * MAX_URLS), MAX_URLS))


@per_snapshot
def _sizes(data: Source) -> dict[str, int]:
    """Return each hospital's number of pages, in order: its own, and one for each report."""
    sizes = Counter(hospital_iris(data))
    for predicate in LINKS:
        for row in values(data, _SIZES, link=NamedNode(predicate)):
            sizes[row["hospital"]] += row["reports"]
    return sizes


def _file_count() -> int:
    return -(-(len(_PAGES) + sum(_sizes().values())) // MAX_URLS)


def _urls(data: Source, skip: int) -> Iterator[tuple[str, datetime]]:
    """Yield each page's URL and the time of its last change, after the first `skip` pages."""
    yield from ((data.iris.base + path, data.modified) for path in _PAGES[skip:])
    skip = max(0, skip - len(_PAGES))
    for hospital, size in _sizes().items():
        if skip < size:
            node = NamedNode(hospital)
            reports = sorted(
                (row["iri"], row["time"])
                for predicate in LINKS
                for row in values(data, _REPORTS, hospital=node, link=NamedNode(predicate))
            )
            times = [row["time"] for row in values(data, _EDITS, hospital=node)]
            changed = max([*times, *(time for _, time in reports)], default=data.modified)
            yield from [(hospital, changed), *reports][skip:]
        skip = max(0, skip - size)


def _xml(root: str, item: str, entries: Iterator[tuple[str, datetime]]) -> Response:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<{root} xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">',
        *(
            f"<{item}><loc>{escape(url)}</loc><lastmod>{instant_text(time)}</lastmod></{item}>"
            for url, time in entries
        ),
        f"</{root}>\n",
    ]
    return Response("\n".join(lines), mimetype="application/xml")
