import csv
import gzip
import io
import json
import shutil

import duckdb
import lxml.html
import pytest
import rdflib

from tests.support import free_port, need, record, running
from tests.web.reading import (
    FORMULA,
    HTML,
    SCHEMA,
    SCRIPT,
    client_for,
    command,
    embedded,
    fetch,
    graph_of,
    page,
    stored,
    texts,
)

RESOURCES = [
    *("/", "/hospitals/1", "/hospitals/2", "/hospitals/1/records/2020-05-01"),
    *("/hospitals/ccn-990001/weeks/2020-05-22", "/submissions/3", "/vocab", "/catalog"),
]
TYPES = {"jsonld": "application/ld+json", "ttl": "text/turtle", "nt": "application/n-triples"}
NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{
  access_log off;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
  uwsgi_temp_path t; scgi_temp_path t;
  server {{ listen 127.0.0.1:{port}; location /open/beds/ {{ proxy_pass {upstream}; }} }}
}}
"""


@pytest.mark.parametrize("path", RESOURCES)
def test_accept_and_suffix_give_the_triples_that_the_page_embeds(path, varied_client):
    in_page = set(embedded(varied_client.get(path, headers=HTML).text))
    assert in_page
    for suffix, media_type in TYPES.items():
        negotiated = varied_client.get(path, headers={"Accept": media_type})
        assert negotiated.mimetype == media_type and "Accept" in negotiated.vary
        [href] = page(varied_client, path).xpath(f"//link[@type='{media_type}']/@href")
        named = varied_client.get("/" + href.lstrip("./"), headers=HTML)
        assert named.data == negotiated.data
        assert set(graph_of(named.text, suffix)) == in_page


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("*/*", "text/html"),
        ("text/html;q=0.2, text/turtle;q=0.9", "text/turtle"),
        ("text/html;q=0, */*", "application/ld+json"),
        ('application/ld+json;profile="http://www.w3.org/ns/json-ld#compacted"', TYPES["jsonld"]),
        ("application/json", "application/ld+json"),
        ("text/csv", "text/csv"),
    ],
)
def test_the_best_liked_type_is_served(accept, media_type, varied_client):
    assert varied_client.get("/hospitals/1", headers={"Accept": accept}).mimetype == media_type


def test_406_lists_the_types_on_offer(varied_client):
    response = varied_client.get("/hospitals/1", headers={"Accept": "image/png"})
    assert response.status_code == 406
    assert all(media_type in response.text for media_type in TYPES.values())


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("/nothing", "nothing at this address"),
        ("/hospitals/999", "no hospital with the id 999"),
        ("/hospitals/%3Cb%3E%22%00", "no hospital with the id"),
        ("/hospitals/1/records/2020-05-11", "no daily record for 2020-05-11"),
        ("/hospitals?page=2", "pages 1 to 1"),
        ("/hospitals/1?page=x", "pages 1 to 2"),
    ],
)
def test_404_says_what_is_missing_and_offers_a_search(path, words, varied_client):
    response = varied_client.get(path, headers=HTML)
    tree = lxml.html.fromstring(response.text)
    assert response.status_code == 404 and words in texts(tree, "//main")[0]
    assert tree.xpath("//input[@name='q']") and not tree.xpath("//b")


@pytest.mark.parametrize("path", ["/", "/hospitals/1.ttl", "/sitemap-1.xml", "/static/site.css"])
def test_head_gzip_and_304_on_a_real_socket(path, varied_server, varied_base, visitor):
    url = varied_base + path
    plain = visitor.get(url, headers={"Accept-Encoding": "identity"})
    packed = visitor.get(url, headers={"Accept-Encoding": "gzip"}, stream=True)
    assert "Content-Encoding" not in plain.headers and "Accept-Encoding" in plain.headers["Vary"]
    assert gzip.decompress(packed.raw.read()) == plain.content
    head = visitor.head(url, headers={"Accept-Encoding": "identity"})
    assert (head.content, int(head.headers["Content-Length"])) == (b"", len(plain.content))
    again = visitor.get(url, headers={"If-None-Match": head.headers["ETag"]})
    assert (again.status_code, again.content) == (304, b"")
    assert again.headers["Vary"] == plain.headers["Vary"]


@pytest.mark.parametrize("path", ["/", "/hospitals/12345", "/downloads/records.csv"])
def test_an_etag_lapses_when_the_data_changes(path, client, site, table):
    site.publish(table(record(numBedsOcc=71)))
    with client.get(path) as first:
        known = {"If-None-Match": first.headers["ETag"]}
    with client.get(path, headers=known) as unchanged:
        assert unchanged.status_code == 304
    site.publish(table(record(numBedsOcc=117)))
    with client.get(path, headers=known) as changed:
        assert changed.status_code == 200 and "117" in changed.text


@pytest.mark.parametrize(
    "path",
    [*RESOURCES, "/robots.txt", "/sitemap.xml", "/.well-known/void", "/hospitals/", "//hospitals"],
)
def test_the_host_header_shows_nowhere(path, varied_client):
    other = {"Host": "other.invalid", "X-Forwarded-Host": "other.invalid", **HTML}
    response = varied_client.get(environ_overrides={"PATH_INFO": path}, headers=other)
    assert response.status_code < 500
    assert "other.invalid" not in response.text + str(response.headers)


@pytest.mark.parametrize(
    ("path", "canonical"),
    [
        ("/", "/"),
        ("/?page=7&utm_source=x", "/"),
        ("/hospitals/1?page=1", "/hospitals/1"),
        ("/hospitals/1?page=2", "/hospitals/1?page=2"),
        ("/hospitals?state=NY", "/hospitals"),
    ],
)
def test_the_canonical_link_starts_with_the_base_url(path, canonical, varied_client, varied_base):
    hrefs = page(varied_client, path).xpath("//link[@rel='canonical']/@href")
    assert hrefs == [varied_base + canonical]


@pytest.mark.slow
@pytest.mark.parametrize("upstream_path", ["/", ""], ids=["stripping", "passing"])
def test_the_site_works_behind_nginx_under_a_sub_path(
    upstream_path, varied_server, visitor, tmp_path
):
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    need(nginx, "nginx is not installed")
    port, config = free_port(), tmp_path / "nginx.conf"
    config.write_text(NGINX.format(port=port, upstream=varied_server.url + upstream_path))
    outside = f"http://127.0.0.1:{port}/open/beds"
    with running([nginx, "-e", "stderr", "-p", tmp_path, "-c", config], outside, "/healthz"):
        for path in ("", "/hospitals/", "/hospitals/ccn-330999/records/2020-05-02"):
            response = fetch(visitor, outside + path)
            tree = lxml.html.fromstring(response.text)
            tree.make_links_absolute(response.url)
            for url in tree.xpath("//a[not(@rel='license')]/@href | //link[@type]/@href"):
                assert url.startswith(f"{outside}/")
                fetch(visitor, url)
        assert response.url == f"{outside}/hospitals/1/records/2020-05-02"


def test_a_base_path_may_be_the_name_of_a_route(site, table):
    command(site.path, "init", "--base-url", "https://example.org/hospitals", "--title", "Beds")
    site.publish(table(record(facilityName="Alder General")))
    titles = {"/": "Beds", "/hospitals": "Hospitals", "/hospitals/12345": "Alder General"}
    with client_for(site.path) as client:
        for path, title in titles.items():
            assert texts(page(client, path), "//h1") == [title]
            assert texts(page(client, f"/hospitals{path}"), "//h1") == [title]


@pytest.mark.parametrize(
    "path", ["/", "/hospitals", "/hospitals/2", "/hospitals/2/records/2020-06-02"]
)
def test_markup_in_a_name_stays_text(path, varied_client):
    response = varied_client.get(path, headers=HTML)
    tree = lxml.html.fromstring(response.text)
    assert SCRIPT in tree.body.text_content()
    assert not tree.xpath("//b | //comment() | //a[starts-with(@href, 'javascript')]")
    assert tree.xpath("//script/@type") == ["application/ld+json"]
    assert path == "/" or rdflib.Literal(SCRIPT) in set(embedded(response.text).objects())
    policy = response.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "script" not in policy


def test_the_snippet_is_valid_once_pasted_into_another_page(varied_client):
    [snippet] = page(varied_client, "/hospitals/2").xpath("//details//code")
    graph = embedded(f"<html><head>{snippet.text}</head></html>")
    assert [str(name) for name in graph.objects(None, SCHEMA.name)] == [SCRIPT]
    assert [int(count) for count in graph.objects(None, SCHEMA.cvdNumBedsOcc)] == [990]


def _download(client, path):
    with client.get(path) as response:
        assert response.status_code == 200
        assert response.headers["Content-Disposition"].startswith("attachment")
        return response.data


def _csv(client, path):
    return list(csv.DictReader(io.StringIO(_download(client, path).decode("utf-8-sig"))))


@pytest.mark.parametrize("path", ["/downloads/records.csv", "/hospitals/3.csv"])
def test_a_name_is_no_formula_and_a_blank_no_zero_in_a_spreadsheet(path, varied_client):
    [row] = [row for row in _csv(varied_client, path) if row["facilityId"] == "3"]
    assert row["facilityName"] == f"'{FORMULA}"
    assert (row["numBeds"], row["numBedsOcc"], row["numC19HospPats"]) == ("40", "", "0")


def test_the_csv_of_a_hospital_with_only_weekly_summaries_holds_those(varied_client):
    rows = _csv(varied_client, "/hospitals/ccn-990001.csv")
    assert [row["meanNumBedsOcc"] for row in rows] == ["60.3", "60.3"]


def test_duckdb_reads_the_parquet_download_with_its_types(varied_client, tmp_path):
    path = tmp_path / "records.parquet"
    path.write_bytes(_download(varied_client, "/downloads/records.parquet"))
    query = "SELECT count(*), count(numBedsOcc), sum(numBedsOcc), year(max(collectionDate)) FROM "
    with duckdb.connect() as connection:
        totals = connection.execute(query + "read_parquet(?)", [str(path)]).fetchall()
    assert totals == [(34, 33, 31 * 50 + 51 + 990, 2020)]


def test_the_rdf_downloads_hold_the_whole_default_graph(varied, varied_client):
    lines = gzip.decompress(_download(varied_client, "/downloads/data.nt.gz")).decode()
    assert set(graph_of(lines, "nt")) == stored(varied)
    text = _download(varied_client, "/downloads/data.jsonld").decode()
    assert "@graph" in json.loads(text) and set(graph_of(text, "jsonld")) == stored(varied)


def test_a_download_is_made_once_and_can_be_resumed(varied, varied_client):
    whole = _download(varied_client, "/downloads/records.csv")
    [file] = varied.path.rglob("records.csv")
    made = file.stat().st_mtime_ns
    with varied_client.get("/downloads/records.csv", headers={"Range": "bytes=100-"}) as rest:
        assert (rest.status_code, rest.data) == (206, whole[100:])
    assert file.stat().st_mtime_ns == made
