"""HTTP to the store, and the signs that it has cut a result short."""

import os
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any
from urllib.parse import urlsplit

import pyoxigraph as ox
import requests
from requests.auth import HTTPBasicAuth, HTTPDigestAuth

from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError, StoreError
from cdc_ld.model.problems import quoted

TABLE, GRAPH = "application/sparql-results+json", "application/n-triples, text/turtle;q=0.9"
_CONNECT_SECONDS, _ROOM_SECONDS = 5, 60
_SET_LOGIN = "Set CDC_LD_STORE_USER and CDC_LD_STORE_PASSWORD, or CDC_LD_STORE_TOKEN."


class UnavailableError(StoreError):
    """The store is down or failing. It is worth trying again."""


class RejectedError(StoreError):
    """The store will not do this, however often it is asked."""


class CutShortError(StoreError):
    """The store sent only part of a result."""


def checked_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.username or parts.password:
        raise CdcLdError(
            "Put the store's login in CDC_LD_STORE_USER and _PASSWORD, not in its URL."
        )
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise CdcLdError(f"{url!r} is not the http or https URL of a SPARQL endpoint.")
    return url


def without_query(url: str) -> str:
    """For messages. The query part may hold a key."""
    return urlsplit(url)._replace(query="").geturl()


def table_in(body: IO[bytes]) -> Any:
    body.seek(0)
    return ox.parse_query_results(body, ox.QueryResultsFormat.JSON)


class Client:
    def __init__(self, url: str, timeout: float) -> None:
        self.url = checked_url(url)
        self._timeout = timeout
        self._local = threading.local()
        self._room = (0, 0.0)
        """The most rows that the store has shown that it will send, and until when that holds."""

    def query(
        self,
        text: str,
        accept: str,
        into: IO[bytes],
        default_graphs: Sequence[str] = (),
        named_graphs: Sequence[str] = (),
        most_bytes: int | None = None,
    ) -> str:
        """Writes the whole result, and returns its media type."""
        form = {"query": text, "default-graph-uri": default_graphs, "named-graph-uri": named_graphs}
        with self._posted(self.url, data=form, headers={"Accept": accept}) as response:
            # Virtuoso says so only in these headers, under a 200.
            if rows := response.headers.get("X-SPARQL-MaxRows"):
                raise CutShortError(f"The store cut the result short at its limit of {rows} rows.")
            if response.headers.get("X-SQL-State") == "S1TAT":
                raise CutShortError("The store cut the result short at its time limit.")
            for chunk in response.iter_content(1 << 16):
                into.write(chunk)
                if most_bytes is not None and into.tell() > most_bytes:
                    raise CutShortError(f"The result is over the limit of {most_bytes >> 20:,} MB.")
            return response.headers.get("Content-Type", "").partition(";")[0].strip()

    def require_room_beyond(self, rows: int) -> None:
        """A store may stop at a limit and not say so, as Virtuoso does with a graph. So a result
        counts as whole only if the store will also send a longer one, made up for the purpose.
        """
        known, until = self._room
        if rows == 0 or (rows < known and time.monotonic() < until):
            return
        digits = " ".join(f"VALUES ?d{n} {{ 0 1 2 3 4 5 6 7 8 9 }}" for n in range(len(str(rows))))
        with tempfile.TemporaryFile() as body:
            self.query(f"SELECT ?d0 {{ {digits} }} LIMIT {rows + 1}", TABLE, body)
            with self.parsing():
                sent = sum(1 for _ in table_in(body))
        if sent <= rows:
            raise CutShortError(f"The store cut the result short at its limit of {sent} rows.")
        self._room = (sent, time.monotonic() + _ROOM_SECONDS)

    @contextmanager
    def parsing(self) -> Iterator[None]:
        try:
            yield
        except SyntaxError:
            where = without_query(self.url)
            raise UnavailableError(f"{where} sent something that is no whole result.") from None

    def update(self, url: str, text: str) -> None:
        self._send(url, data={"update": text})

    def add_to_graph(self, url: str, graph: str, lines: str) -> None:
        """By the Graph Store Protocol. N-Triples is Turtle, which every store takes."""
        headers = {"Content-Type": "text/turtle"}
        self._send(url, params={"graph": graph}, data=lines.encode(), headers=headers)

    def _send(self, url: str, **request: Any) -> None:
        with self._posted(url, is_write=True, **request) as response:
            response.content  # noqa: B018  # read, so that the connection can be used again

    @contextmanager
    def _posted(
        self, url: str, *, is_write: bool = False, **request: Any
    ) -> Iterator[requests.Response]:
        where = without_query(url)
        try:
            with self._post(url, request) as response:
                if response.status_code >= 300:
                    raise _refusal(where, response, is_write)
                yield response
        except requests.RequestException as error:
            raise UnavailableError(f"{where} cannot be reached ({type(error).__name__}).") from None

    def _post(self, url: str, request: dict[str, Any]) -> requests.Response:
        if not hasattr(self._local, "session"):
            self._local.session = requests.Session()
            if token := os.environ.get("CDC_LD_STORE_TOKEN"):
                self._local.session.headers["Authorization"] = f"Bearer {token.strip()}"
        session: requests.Session = self._local.session
        # A redirect could take the login to another host.
        request |= {"timeout": (_CONNECT_SECONDS, self._timeout), "allow_redirects": False}
        response = session.post(url, stream=True, **request)
        user = os.environ.get("CDC_LD_STORE_USER")
        if response.status_code != 401 or not user or session.auth:
            return response
        response.close()
        is_digest = "digest" in response.headers.get("WWW-Authenticate", "").lower()
        method = HTTPDigestAuth if is_digest else HTTPBasicAuth
        session.auth = method(user, os.environ.get("CDC_LD_STORE_PASSWORD", ""))
        return session.post(url, stream=True, **request)


def _refusal(where: str, response: requests.Response, is_write: bool) -> StoreError:
    status = response.status_code
    if status in (401, 403):
        return RejectedError(f"{where} refused the login ({status}). {_SET_LOGIN}")
    said = next(response.iter_content(400), b"").decode(errors="replace").strip()
    is_forbidden = ":SECURITY:" in said  # Virtuoso says so under a 500
    if is_forbidden and is_write:
        return RejectedError(
            f"{where} does not let this account write. {_SET_LOGIN} Virtuoso reads a login only "
            f"at {option('update-endpoint', '…/sparql-auth')} and "
            f"{option('graph-store', '…/sparql-graph-crud-auth')}."
        )
    may_pass = (status >= 500 or status in (408, 429)) and not is_forbidden
    kind = UnavailableError if may_pass else RejectedError
    return kind(f"{where} answered {status}: {quoted(said, 160)}")
