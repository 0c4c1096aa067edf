"""Helpers that read the site as a visitor does, with third-party parsers."""

import json
from contextlib import contextmanager
from urllib.parse import urldefrag, urljoin

import lxml.html
import rdflib
from click.testing import CliRunner
from extruct.jsonld import JsonLdExtractor
from lxml import etree
from pyld import jsonld

from cdc_ld import create_app
from cdc_ld.cli import main

HTML = {"Accept": "text/html"}
SCHEMA = rdflib.Namespace("http://schema.org/")
SITEMAP = {"s": "http://www.sitemaps.org/schemas/sitemap/0.9"}
SCRIPT, FORMULA = '</script><b>Bold & "Co" <!--', "=1+1"


def command(data, *words):
    result = CliRunner().invoke(main, [*map(str, words), "--data", str(data)])
    assert result.exit_code == 0, (result.output, result.exception)
    return result


@contextmanager
def client_for(path):
    app = create_app(path)
    try:
        yield app.test_client()
    finally:
        app.extensions["cdc-ld"].pool.close()


def page(client, path):
    response = client.get(path, headers=HTML)
    assert response.status_code == 200, response.text
    return lxml.html.fromstring(response.text)


def texts(tree, xpath):
    return [" ".join(element.text_content().split()) for element in tree.xpath(xpath)]


def cards(tree):
    """Return the text of each headline figure, by its title."""
    items = tree.xpath("//ul[@class='figures']/li")
    return {texts(item, "h3")[0]: " | ".join(texts(item, "p")) for item in items}


def _nothing_to_fetch(url, options):
    raise AssertionError(f"the JSON-LD needs {url}")


def jsonld_graph(document):
    options = {"format": "application/n-quads", "documentLoader": _nothing_to_fetch}
    return rdflib.Graph().parse(data=jsonld.to_rdf(document, options), format="nt")


def embedded(html):
    [document] = JsonLdExtractor().extract(html)
    return jsonld_graph(document)


def graph_of(text, suffix):
    if suffix == "jsonld":
        return jsonld_graph(json.loads(text))
    return rdflib.Graph().parse(data=text, format=suffix)


def stored(site):
    """Return the default graph's triples, read with a query and not through the pages."""
    return {tuple(row) for row in site.query("SELECT ?s ?p ?o { ?s ?p ?o }")}


def fetch(session, url):
    response = session.get(url, timeout=30)
    assert response.status_code == 200, url
    response.encoding = "utf-8"
    return response


def sitemap_urls(session, base):
    lines = fetch(session, f"{base}/robots.txt").text.splitlines()
    [index] = [line.split()[1] for line in lines if line.startswith("Sitemap:")]

    def listed(url):
        return etree.fromstring(fetch(session, url).content).xpath("//s:loc", namespaces=SITEMAP)

    return [url.text for sitemap in listed(index) for url in listed(sitemap.text)]


def follow_links(session, base):
    """Fetch everything that the home page leads to, and return the URLs. All must be in `base`."""
    pending, seen = [f"{base}/"], {f"{base}/"}
    while pending:
        response = fetch(session, pending.pop())
        if not response.headers["Content-Type"].startswith("text/html"):
            continue
        for href in lxml.html.fromstring(response.text).xpath("//@href | //@src | //@action"):
            url = urldefrag(urljoin(response.url, href)).url
            if "://" not in href and url not in seen:
                assert url.startswith(f"{base}/"), (response.url, href)
                seen.add(url)
                pending += [] if "/sparql?" in url else [url]
    return seen
