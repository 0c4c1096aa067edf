"""A SPARQL 1.1 Protocol client for a remote store, which detects truncated results."""

import os
import re
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any
from urllib.parse import urlsplit

import pyoxigraph as ox

from cdc_ld.http_client import (
    HttpClient,
    HttpError,
    NetworkError,
    Response,
    StatusError,
    TooLargeError,
)
from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError, StoreError
from cdc_ld.model.problems import quoted

ACCEPT_TABLE = "application/sparql-results+json"
ACCEPT_GRAPH = "application/n-triples, text/turtle;q=0.9"
_CONNECT_SECONDS = 5
_PROBE_VALID_SECONDS = 60
# Neptune sends its status before it has finished, and then describes a failure in the body.
_FAILURE_IN_BODY = re.compile(rb'"detailedMessage"\s*:|"code"\s*:\s*"\w+Exception"')
_KEPT_BODY_BYTES = 4096
_PLAIN_PARAMETERS = ("database", "dataset", "db", "infer", "namespace", "repository", "timeout")
_SET_LOGIN = "Set CDC_LD_STORE_USER and CDC_LD_STORE_PASSWORD, or CDC_LD_STORE_TOKEN."


class UnavailableError(StoreError, HttpError):
    """The store is down or failing, so the same request may succeed later."""

    is_transient = True


class RejectedError(StoreError):
    """The store refused a request, and would refuse it again."""


class TruncatedError(StoreError):
    """Only part of a result was received, because of a limit on its rows, time or size."""


def checked_url(url: str) -> str:
    """Return `url`, or raise CdcLdError unless it is an http or https URL with no login in it."""
    parts = urlsplit(url)
    if parts.username or parts.password:
        raise CdcLdError(
            "Put the store's login in CDC_LD_STORE_USER and _PASSWORD, not in its URL."
        )
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise CdcLdError(f"{url!r} is not the http or https URL of a SPARQL endpoint.")
    return url


def without_query(url: str) -> str:
    """Return a URL for use in messages: without its query string, which may hold a key."""
    return urlsplit(url)._replace(query="").geturl()


def without_credentials(url: str) -> str:
    """Return a URL for use in a file: without the parameters that may be a key.

    Any parameter may be one, so only those that are known to choose a database are kept.
    """
    parts = urlsplit(url)
    kept = [pair for pair in parts.query.split("&") if pair.partition("=")[0] in _PLAIN_PARAMETERS]
    return parts._replace(query="&".join(kept), fragment="").geturl()


def parse_table(body: IO[bytes]) -> Any:
    """Return the solutions, or the boolean, in a file of SPARQL results in JSON."""
    body.seek(0)
    return ox.parse_query_results(body, ox.QueryResultsFormat.JSON)


class Client:
    """A client for one store, with the login or token that the environment gives.

    It sends each request once. The mirror retries; a replica answers 503 instead.
    """

    def __init__(self, url: str, timeout: float) -> None:
        self.url = checked_url(url)
        user = os.environ.get("CDC_LD_STORE_USER")
        self._http = HttpClient(
            (_CONNECT_SECONDS, timeout),
            token=os.environ.get("CDC_LD_STORE_TOKEN", "").strip(),
            login=(user, os.environ.get("CDC_LD_STORE_PASSWORD", "")) if user else None,
            requests_defaults=True,
        )
        self._last_probe = (0, 0.0)
        """The rows that the store sent for the last probe, and when that evidence expires."""

    def query(
        self,
        text: str,
        accept: str,
        into: IO[bytes],
        default_graphs: Sequence[str] = (),
        named_graphs: Sequence[str] = (),
        max_bytes: int | None = None,
    ) -> str:
        """Run a query, write its whole result to `into`, and return the result's media type."""
        form = {"query": text, "default-graph-uri": default_graphs, "named-graph-uri": named_graphs}
        with self._post(self.url, data=form, headers={"Accept": accept}) as response:
            # Virtuoso reports a truncated result only in these headers, with status 200.
            if rows := response.headers.get("X-SPARQL-MaxRows"):
                raise TruncatedError(f"The store cut the result short at its limit of {rows} rows.")
            if response.headers.get("X-SQL-State") == "S1TAT":
                raise TruncatedError("The store cut the result short at its time limit.")
            try:
                into.writelines(response.chunks(max_bytes))
            except TooLargeError:
                megabytes = (max_bytes or 0) >> 20
                raise TruncatedError(f"The result is over the limit of {megabytes:,} MB.") from None
            return response.headers.get("Content-Type", "").partition(";")[0].strip()

    def check_row_limit(self, rows: int) -> None:
        """Raise TruncatedError if a result of this many rows reached the store's row limit.

        A store may stop at its limit without saying so, as Virtuoso does with a graph. So this
        sends a probe: a query that generates one more row. The store must return all of them.
        """
        known, until = self._last_probe
        if rows == 0 or (rows < known and time.monotonic() < until):
            return
        digits = " ".join(f"VALUES ?d{n} {{ 0 1 2 3 4 5 6 7 8 9 }}" for n in range(len(str(rows))))
        with tempfile.TemporaryFile() as body:
            self.query(f"SELECT ?d0 {{ {digits} }} LIMIT {rows + 1}", ACCEPT_TABLE, body)
            with self.parsing():
                sent = sum(1 for _ in parse_table(body))
        if sent <= rows:
            raise TruncatedError(f"The store cut the result short at its limit of {sent} rows.")
        self._last_probe = (sent, time.monotonic() + _PROBE_VALID_SECONDS)

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Turn a SyntaxError in the block, which parses a result, into an UnavailableError."""
        try:
            yield
        except SyntaxError:
            where = without_query(self.url)
            raise UnavailableError(f"{where} sent something that is no whole result.") from None

    def update(self, url: str, text: str) -> None:
        """Send a SPARQL update to the update endpoint `url`."""
        self._write(url, data={"update": text})

    def add_to_graph(self, url: str, graph: str, lines: str) -> None:
        """Add lines of N-Triples to a graph, with the Graph Store Protocol."""
        headers = {"Content-Type": "text/turtle"}  # N-Triples is Turtle, which every store accepts
        self._write(url, params={"graph": graph}, data=lines.encode(), headers=headers)

    def _write(self, url: str, **request: Any) -> None:
        with self._post(url, is_write=True, **request) as response:
            end = b""
            for chunk in response.chunks():  # read it all, so that the connection can be reused
                end = (end + chunk)[-_KEPT_BODY_BYTES:]
        if _FAILURE_IN_BODY.search(end):
            reason = quoted(" ".join(end.decode(errors="replace").split())[-300:], 300)
            where = without_query(url)
            raise UnavailableError(f"{where} answered {response.status}, but failed: {reason}")

    @contextmanager
    def _post(self, url: str, *, is_write: bool = False, **request: Any) -> Iterator[Response]:
        """Yield the successful response to a POST. Raise a StoreError for any failure.

        A redirect is a failure too, because it could take the login to another host.
        """
        where = without_query(url)
        try:
            with self._http.request("POST", url, **request) as response:
                if response.status >= 300:
                    raise _store_error(where, response, is_write)
                yield response
        except NetworkError as error:
            raise UnavailableError(f"{where} cannot be reached ({error.category}).") from None


def _store_error(where: str, response: Response, is_write: bool) -> StoreError:
    """Return the error for a response whose status is not a success."""
    status = response.status
    if status in (401, 403):
        return RejectedError(f"{where} refused the login ({status}). {_SET_LOGIN}")
    reason = next(response.chunks(chunk_bytes=400), b"").decode(errors="replace").strip()
    is_forbidden = ":SECURITY:" in reason  # Virtuoso reports a missing permission with status 500
    if is_forbidden and is_write:
        return RejectedError(
            f"{where} does not let this account write. {_SET_LOGIN} Virtuoso reads a login only "
            f"at {option('update-endpoint', '…/sparql-auth')} and "
            f"{option('graph-store', '…/sparql-graph-crud-auth')}."
        )
    message, failure = f"{where} answered {status}: {quoted(reason, 160)}", StatusError(response)
    # Any server error counts as an outage, so that a following mirror outlasts it.
    if is_forbidden or not (failure.is_transient or status >= 500):
        return RejectedError(message)
    error = UnavailableError(message)
    error.retry_after = failure.retry_after
    return error
