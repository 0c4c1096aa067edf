"""The HTTP client, and the FHIR and store clients built on it, against servers on loopback."""

import gzip
import io
import ipaddress
import json
import socket
import ssl
import subprocess
import sys
import threading
import time
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import urljoin

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from cdc_ld import http_client
from cdc_ld.http_client import HttpClient, NetworkError, StatusError, TooLargeError
from cdc_ld.measure.client import FhirClient
from cdc_ld.model.errors import CdcLdError
from cdc_ld.remote.client import (
    ACCEPT_TABLE,
    Client,
    RejectedError,
    TruncatedError,
    UnavailableError,
)
from cdc_ld.remote.steps import Update
from cdc_ld.remote.target import Target
from tests.support import environment, free_port

BUNDLE = b'{"resourceType": "Bundle"}'
OK = (200, {}, BUNDLE)
TRUNCATED = (200, {"Content-Length": 999, "Connection": "close"}, BUNDLE)
BOMB = (200, {"Content-Encoding": "gzip"}, gzip.compress(b" " * (3 << 20)))


class Handler(BaseHTTPRequestHandler):
    """Gives the server's scripted answers in order, and then repeats the last one."""

    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        seen = SimpleNamespace(path=self.path, headers=self.headers, port=self.client_address[1])
        self.server.requests.append(seen)
        script = self.server.script
        status, headers, body = script.pop(0) if len(script) > 1 else script[0]
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def handle(self):
        with suppress(OSError):  # the client may hang up first
            super().handle()

    def log_message(self, *details):
        pass


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(*script, tls=None):
            server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
            if tls:
                server.socket = tls.wrap_socket(server.socket, server_side=True)
            server.script, server.requests = list(script or [OK]), []
            server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start


@pytest.fixture(autouse=True)
def pauses(monkeypatch, tmp_path):
    """Record pauses instead of waiting, and hide this machine's proxies, CAs and logins."""
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    for name in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    taken = []
    monkeypatch.setattr(http_client, "sleep", taken.append)
    return taken


@pytest.fixture(scope="module")
def private_ca(tmp_path_factory):
    """A self-signed certificate for 127.0.0.1: its file, and a server's TLS context."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=Test"), timedelta(days=1)
    hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(hosts, critical=False).sign(key, hashes.SHA256())
    folder, pem = tmp_path_factory.mktemp("ca"), serialization.Encoding.PEM
    (folder / "ca.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "ca.pem", folder / "key.pem")
    return SimpleNamespace(file=str(folder / "ca.pem"), context=context)


def search(url, token=None):
    return list(FhirClient(url, token, 1 << 20).search("Patient", [("_id", "SECRET")]))


def query(url, **options):
    Client(url, 5).query("ASK {}", ACCEPT_TABLE, body := io.BytesIO(), **options)
    return body.getvalue()


def sent(server, header="Authorization"):
    return [request.headers[header] for request in server.requests]


def basic(login):
    return f"Basic {b64encode(login.encode()).decode()}"


def test_transient_failures_are_retried_five_times_with_growing_pauses(serve, pauses):
    server = serve(*((status, {}, b"") for status in (408, 429, 500, 502, 503, 504)))
    with pytest.raises(StatusError, match="HTTP 504"):
        HttpClient(5).get(server.url, 100)
    assert (len(server.requests), pauses) == (6, [0.5, 1, 2, 4, 8])


@pytest.mark.parametrize("status", [302, 400, 401, 404, 501])
def test_other_statuses_are_neither_retried_nor_followed(serve, status):
    server = serve((status, {"Location": "/moved"}, b""), OK)
    with pytest.raises(StatusError, match=f"HTTP {status}"):
        HttpClient(5).get(server.url, 100)
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("header", "pause"),
    [("7", 7), ("0", 0.5), ("86400", 120), ("soon", 0.5), ("Sun, 06 Nov 1994 08:49:37 GMT", 0.5)],
)
def test_retry_after_lengthens_a_pause_up_to_two_minutes(serve, pauses, header, pause):
    HttpClient(5).get(serve((503, {"Retry-After": header}, b""), OK).url, 100)
    assert pauses == [pause]


def test_retry_after_can_be_a_date(serve, pauses):
    header = formatdate(time.time() + 60, usegmt=True)
    HttpClient(5).get(serve((429, {"Retry-After": header}, b""), OK).url, 100)
    assert 40 < pauses[0] <= 60


def test_a_server_that_never_answers_times_out():
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(NetworkError) as raised:
        HttpClient(0.05).get(f"http://127.0.0.1:{silent.getsockname()[1]}", 100)
    assert str(raised.value) == "TimeoutError"


def test_a_body_may_be_as_large_as_the_limit_and_no_larger(serve):
    url = serve().url
    assert HttpClient(5).get(url, len(BUNDLE)).body == BUNDLE
    with pytest.raises(TooLargeError):
        HttpClient(5).get(url, len(BUNDLE) - 1)


def test_the_size_limit_holds_after_decompression(serve):
    server = serve(BOMB)
    with pytest.raises(CdcLdError, match=r"larger than the setting max_document_mb\.$"):
        search(server.url)
    with pytest.raises(TruncatedError, match="over the limit of 1 MB"):
        query(server.url, max_bytes=1 << 20)
    assert len(server.requests) == 2


def test_a_body_shorter_than_its_content_length_is_a_failure(serve):
    url = serve(TRUNCATED).url
    with pytest.raises(CdcLdError, match=r"got no whole answer \(IncompleteRead\), 6 times"):
        search(url)
    with pytest.raises(UnavailableError, match=r"cannot be reached \(ChunkedEncodingError\)"):
        query(url)


def test_a_refused_connection_is_named_without_the_query_string():
    url = f"http://127.0.0.1:{free_port()}"
    with pytest.raises(CdcLdError) as fhir:
        search(url)
    with pytest.raises(UnavailableError) as store:
        query(f"{url}?key=SECRET")
    assert str(fhir.value) == (
        f"{url}: the search for Patient got no whole answer (ConnectionRefusedError), 6 times."
    )
    assert str(store.value) == f"{url} cannot be reached (ConnectionError)."


def test_five_redirects_are_followed_and_no_more(serve):
    redirect = (302, {"Location": "/moved"}, b"")
    server = serve(*[redirect] * 5, OK)
    assert HttpClient(5).get(server.url, 100, urljoin).url == f"{server.url}/moved"
    with pytest.raises(StatusError, match="HTTP 302"):
        HttpClient(5).get(serve(*[redirect] * 6, OK).url, 100, urljoin)


def test_only_a_client_without_credentials_is_redirected_to_another_origin(serve):
    other = serve()
    url = serve((307, {"Location": other.url}, b"")).url
    for credentials in ({"token": "t0ken"}, {"login": ("me", "secret")}):
        with pytest.raises(StatusError, match="HTTP 307"):
            HttpClient(5, **credentials).get(url, 100, urljoin)
    with pytest.raises(RejectedError, match="answered 307"):
        query(url)
    assert other.requests == []
    assert HttpClient(5).get(url, 100, urljoin).body == BUNDLE


def test_a_malformed_redirect_is_explained(serve):
    with pytest.raises(CdcLdError, match="another scheme, host or port"):
        search(serve((302, {"Location": "http://[SECRET"}, b"")).url)


def test_netrc_never_replaces_a_token_and_only_a_store_uses_it(serve, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password filed\n")
    server = serve()
    search(server.url)
    search(server.url, "t0ken")
    query(server.url)
    monkeypatch.setenv("CDC_LD_STORE_TOKEN", "st0re\n")
    query(server.url)
    assert sent(server) == [None, "Bearer t0ken", basic("me:filed"), "Bearer st0re"]


def test_netrc_replaces_no_login_or_header_even_after_a_redirect(serve, tmp_path):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login other password filed\n")
    moved, challenge = (302, {"Location": "/next"}, b""), (401, {"WWW-Authenticate": "Basic"}, b"")
    for requests_defaults in (True, False):
        for credentials, script, expected in [
            ({"token": "t0ken"}, [moved], ["Bearer t0ken"] * 2),
            ({"headers": {"authorization": "Key k"}}, [moved], ["Key k"] * 2),
            ({"login": ("me", "secret")}, [moved, challenge], [None, None, basic("me:secret")]),
        ]:
            server = serve(*script, OK)
            client = HttpClient(5, requests_defaults=requests_defaults, **credentials)
            assert client.get(server.url, 100, urljoin).body == BUNDLE
            assert sent(server) == expected


@pytest.mark.parametrize(
    ("challenge", "start"),
    [("Basic", basic("me:secret")), ('Digest realm="r", nonce="n"', 'Digest username="me"')],
)
def test_a_store_gets_the_login_in_the_scheme_that_it_asks_for(
    serve, monkeypatch, challenge, start
):
    monkeypatch.setenv("CDC_LD_STORE_USER", "me")
    monkeypatch.setenv("CDC_LD_STORE_PASSWORD", "secret")
    server = serve((401, {"WWW-Authenticate": challenge}, b""))
    with pytest.raises(RejectedError, match="refused the login"):
        query(server.url)
    assert sent(server)[0] is None and sent(server)[-1].startswith(start)


def test_a_fhir_server_on_loopback_is_reached_without_the_proxy(serve, monkeypatch):
    proxy, server = serve(), serve()
    monkeypatch.setenv("http_proxy", proxy.url)
    search(server.url, "t0ken")
    assert (len(proxy.requests), len(server.requests)) == (0, 1)


def test_other_servers_are_reached_through_the_proxy_unless_excepted(serve, monkeypatch):
    proxy, server = serve(), serve()
    monkeypatch.setattr(http_client, "is_loopback", lambda host: False)
    monkeypatch.setenv("http_proxy", proxy.url)
    search(server.url)
    query(server.url)
    assert (len(proxy.requests), len(server.requests)) == (2, 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    search(server.url)
    query(server.url)
    assert (len(proxy.requests), len(server.requests)) == (2, 2)


def test_a_fhir_server_is_trusted_through_ssl_cert_file_alone(
    serve, private_ca, monkeypatch, pauses
):
    server = serve(tls=private_ca.context)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", private_ca.file)
    monkeypatch.setattr("requests.adapters.DEFAULT_CA_BUNDLE_PATH", private_ca.file)
    with pytest.raises(CdcLdError, match=r"not trusted\. Name its CA in SSL_CERT_FILE\.$"):
        search(server.url, "t0ken")
    assert (server.requests, pauses) == ([], [])
    monkeypatch.setenv("SSL_CERT_FILE", private_ca.file)
    search(server.url, "t0ken")
    assert sent(server) == ["Bearer t0ken"]
    with pytest.raises(CdcLdError, match="not trusted"):  # the certificate is not for this name
        search(server.url.replace("127.0.0.1", "localhost"))


def test_a_store_is_trusted_through_requests_ca_bundle(serve, private_ca, monkeypatch):
    url = serve(tls=private_ca.context).url
    with pytest.raises(UnavailableError, match=r"cannot be reached \(SSLError\)"):
        query(url)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", private_ca.file)
    assert query(url) == BUNDLE


def test_a_link_to_the_next_page_is_escaped_once_and_gets_no_cookie(serve):
    link = {"relation": "next", "url": "?code=a|b,c%7Cd&name=Zoë K+L&page=x/y==#2"}
    first = json.dumps({"resourceType": "Bundle", "link": [link]}).encode()
    server = serve((200, {"Set-Cookie": "visit=1"}, first), OK)
    search(server.url)
    assert [request.path for request in server.requests] == [
        "/Patient?_id=SECRET&_count=200",
        "/Patient?code=a%7Cb,c%7Cd&name=Zo%C3%AB%20K+L&page=x/y==%232",
    ]
    assert sent(server, "Cookie") == [None, None]


@pytest.mark.parametrize("status", [429, 503, 507])
def test_the_mirror_retries_a_store_and_a_replica_does_not(serve, pauses, status):
    failure = (status, {"Retry-After": 3}, b"")
    server = serve(failure, failure, OK)
    with pytest.raises(UnavailableError, match=f"answered {status}"):
        query(server.url)
    assert (len(server.requests), pauses) == (1, [])
    Target(Client(server.url, 5), server.url, None).send(Update("CLEAR GRAPH <urn:g>"))
    assert (len(server.requests), pauses) == (3, [3])


def test_each_thread_reuses_a_connection_of_its_own(serve):
    server, client = serve(), HttpClient(5)
    client.get(server.url, 100)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(client.get, server.url, 100).result()
    client.get(server.url, 100)
    first, other, again = (request.port for request in server.requests)
    assert first == again != other


def test_the_command_line_starts_without_requests():
    script = "import sys, cdc_ld.cli, cdc_ld.measure.sources; sys.exit('requests' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], env=environment()).returncode == 0
