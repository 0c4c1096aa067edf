import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urldefrag, urljoin

import lxml.html
import pyshacl
import pytest
import rdflib
from lxml import etree
from rdflib.namespace import DCAT, RDF, VOID

from cdc_ld import CdcLdError, Site
from cdc_ld.store.folder import DataFolder
from cdc_ld.web import static_site
from cdc_ld.web.views import sitemaps
from tests.sparql.support import warnings_about
from tests.support import record
from tests.web.reading import (
    HTML,
    SCHEMA,
    SITEMAP,
    command,
    embedded,
    fetch,
    follow_links,
    graph_of,
    sitemap_urls,
    stored,
)

DESCRIPTIONS = ("/index.ttl", "/catalog.ttl", "/vocab.ttl", "/hospitals.ttl", "/.well-known/void")


class _QuietFiles(SimpleHTTPRequestHandler):
    """A static file server that logs nothing."""

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def static_host(varied, tmp_path_factory):
    """Yield a copy of the site and the URL of its static build, on a plain file server."""
    folder = tmp_path_factory.mktemp("static")
    site = Site(shutil.copytree(varied.path, folder / "site"))
    handler = partial(_QuietFiles, directory=folder / "www")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        base = f"http://127.0.0.1:{server.server_port}/about/capacity"
        command(site.path, "rebase", base)
        command(site.path, "build", folder / "www/about/capacity")
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield site, base
        server.shutdown()


@pytest.fixture(params=["server", "static"])
def published(request, varied, varied_base):
    if request.param == "static":
        return request.getfixturevalue("static_host")
    request.getfixturevalue("varied_server")
    return varied, varied_base


def test_a_crawler_ends_with_exactly_the_triples_about_hospitals_and_reports(published, visitor):
    site, base = published
    found = set()
    for url in sitemap_urls(visitor, base):
        found |= set(embedded(fetch(visitor, url).text))

    def about_hospitals(triples):
        return {triple for triple in triples if triple[0].startswith(f"{base}/hospitals/")}

    assert about_hospitals(found) == about_hospitals(stored(site))
    classes = [o for _, p, o in found if p == RDF.type]
    assert (classes.count(SCHEMA.Hospital), classes.count(SCHEMA.CDCPMDRecord)) == (5, 34)


def test_every_iri_that_we_mint_resolves_to_a_document_that_speaks_of_it(published, visitor):
    site, base = published
    quads = list(DataFolder(site.path).current().store)
    minted = {getattr(term, "value", "") for quad in quads for term in quad}
    for path in DESCRIPTIONS:
        graph = graph_of(fetch(visitor, base + path).text, "ttl")
        minted |= {str(term) for term in graph.all_nodes()}
    minted = {iri for iri in minted if iri.startswith(f"{base}/")}
    kinds = ("/hospitals#curation", "/submissions/3#archive", "/hospitals/ccn-330999", "/#dataset")
    assert {base + path for path in kinds} <= minted
    for url in {urldefrag(iri).url for iri in minted}:
        fetch(visitor, url)
    for iri in (iri for iri in minted if "#" in iri):
        url = urldefrag(iri).url
        alternate = (
            url if url.endswith(("/void", "/sparql")) else f"{url}.ttl".replace("/.", "/index.")
        )
        text = visitor.get(alternate, headers={"Accept": "text/turtle"}).content.decode()
        assert rdflib.URIRef(iri) in graph_of(text, "ttl").all_nodes(), iri


def test_no_link_is_dead_or_leaves_the_sub_path(published, visitor):
    _, base = published
    reached = {url.rstrip("/") for url in follow_links(visitor, base)}
    assert {url.rstrip("/") for url in sitemap_urls(visitor, base)} <= reached


def test_a_static_build_offers_nothing_that_needs_a_server(static_host, visitor):
    _, base = static_host
    urls = follow_links(visitor, base)
    assert not [url for url in urls if "?" in url or "/sparql" in url or "/submit" in url]
    assert "<form" not in fetch(visitor, f"{base}/hospitals").text
    for path in DESCRIPTIONS:
        assert f"{base}/sparql" not in fetch(visitor, base + path).text


def test_an_alias_leads_to_its_hospital_in_a_static_build(static_host, visitor):
    _, base = static_host
    response = fetch(visitor, f"{base}/hospitals/ccn-330999")
    [refresh] = lxml.html.fromstring(response.text).xpath("//meta[@http-equiv]/@content")
    assert urljoin(response.url, refresh.partition("url=")[2]) == f"{base}/hospitals/1/"


@pytest.mark.parametrize("which", ["varied_client", "client"])
def test_the_dataset_conforms_to_the_esip_shapes(which, request, shared):
    graph = embedded(request.getfixturevalue(which).get("/", headers=HTML).text)
    shapes = shared / "data/schemaorg/science-on-schema-dataset-shapes.ttl"
    assert len(list(graph.subjects(RDF.type, SCHEMA.Dataset))) == 1
    conforms, _, report = pyshacl.validate(graph, shacl_graph=graph_of(shapes.read_text(), "ttl"))
    assert conforms, report


def test_the_dataset_has_what_google_dataset_search_asks_for(varied_client):
    dataset = varied_client.get("/index.jsonld").json
    assert 50 <= len(dataset["description"]) <= 5000
    assert dataset["creator"]["name"] == "Larkspur Health"
    assert dataset["temporalCoverage"] == "2020-05-01/2020-06-02"
    assert dataset["spatialCoverage"] == ["New Jersey", "New York", "Rhode Island"]
    recommended = "name identifier isAccessibleForFree keywords license measurementTechnique"
    recommended += " sameAs url variableMeasured version includedInDataCatalog"
    assert all(dataset[name] for name in recommended.split())
    assert all(each["contentUrl"] and each["encodingFormat"] for each in dataset["distribution"])


def test_every_schema_term_is_in_the_official_context(varied, varied_client, shared):
    official = json.loads((shared / "data/schemaorg/context-30.0.jsonld").read_text())["@context"]
    triples = stored(varied)
    shapes = lxml.html.fromstring(varied_client.get("/vocab").text).xpath("//main//a/@href")
    for path in (*DESCRIPTIONS, *(href[1:] for href in shapes if href.endswith(".ttl"))):
        triples |= set(graph_of(varied_client.get(path).text, "ttl"))
    terms = {str(term) for triple in triples for term in triple if isinstance(term, rdflib.URIRef)}
    used = {term.removeprefix(str(SCHEMA)) for term in terms if "//schema.org/" in term} - {""}
    assert {"Dataset", "cvdNumC19Died", "ItemList", "sha256"} <= used
    assert used - set(official) == set()


def test_void_counts_the_classes_and_dcat_lists_the_downloads(varied_client, varied_base):
    void = graph_of(varied_client.get("/.well-known/void").text, "ttl")
    sizes = {void.value(s, VOID["class"]): int(n) for s, n in void.subject_objects(VOID.entities)}
    assert (sizes[SCHEMA.Hospital], sizes[SCHEMA.CDCPMDRecord]) == (5, 34)
    catalog = graph_of(varied_client.get("/catalog.ttl").text, "ttl")
    names = {url.removeprefix(varied_base) for url in catalog.objects(None, DCAT.downloadURL)}
    assert {"/downloads/records.csv", "/downloads/weekly.csv", "/downloads/data.nt.gz"} <= names


def test_the_vocabulary_defines_every_cap_term_in_the_data(varied, varied_client):
    cap = "https://w3id.org/cdc-ld/ns#"
    used = {term for triple in stored(varied) for term in triple if term.startswith(cap)}
    defined = set(graph_of(varied_client.get("/vocab.ttl").text, "ttl").subjects())
    assert len(used) > 5 and used <= defined


def _entries(client, path):
    tree = etree.fromstring(client.get(path).data)
    return [
        tuple(e.findtext(f"s:{name}", namespaces=SITEMAP) for name in ("loc", "lastmod"))
        for e in tree
    ]


@pytest.mark.parametrize("most", [3, 7, 23])
def test_sitemaps_split_without_losing_or_repeating_a_url(most, varied_client, monkeypatch):
    assert sitemaps.MAX_URLS == 50_000
    whole = _entries(varied_client, "/sitemap-1.xml")
    monkeypatch.setattr(sitemaps, "MAX_URLS", most)
    files = [url.rpartition("/")[2] for url, _ in _entries(varied_client, "/sitemap.xml")]
    parts = [_entries(varied_client, f"/{name}") for name in files]
    assert all(0 < len(part) <= most for part in parts)
    assert [entry for part in parts for entry in part] == whole
    assert len(set(whole)) == len(whole) > 41
    assert varied_client.get(f"/sitemap-{len(files) + 1}.xml").status_code == 404


def test_lastmod_is_the_time_of_the_submission_that_a_report_came_in(client, site, table):
    site.publish(table(record()))
    [[time]] = site.query("SELECT ?t { ?s prov:endedAtTime ?t }")
    entries = dict(_entries(client, "/sitemap-1.xml"))
    lastmod = entries["http://localhost:8000/hospitals/12345/records/2020-05-29"]
    assert rdflib.Literal(lastmod, datatype=time.datatype).toPython() == time.toPython()


def test_a_build_refuses_a_disk_on_which_one_hospital_would_overwrite_another(
    site, table, tmp_path, monkeypatch
):
    site.publish(table(record("north"), record("NORTH", numBeds=7)))
    assert static_site.build_site(site.path, tmp_path / "exact", lambda *_: None)
    render = static_site._render

    def on_a_disk_that_ignores_case(app, starts, folder, progress):
        (folder / "hospitals/north").mkdir(parents=True)
        (folder / "hospitals/NORTH").symlink_to("north")
        return render(app, starts, folder, progress)

    monkeypatch.setattr(static_site, "_render", on_a_disk_that_ignores_case)
    with pytest.raises(CdcLdError, match="differ only in case"):
        static_site.build_site(site.path, tmp_path / "public", lambda *_: None)
    assert list((tmp_path / "public").iterdir()) == []


def test_no_term_in_the_data_is_taken_for_a_mistake(varied):
    quads = DataFolder(varied.path).current().store
    terms = {str(term) for quad in quads for term in (quad.predicate, quad.object)}
    assert "<http://schema.org/cvdCollectionDate>" in terms
    assert warnings_about(f"ASK {{ VALUES ?term {{ {' '.join(terms)} }} }}") == []
