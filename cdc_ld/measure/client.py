"""Searches one FHIR server, and follows the pages of each result.

No request goes to another origin. No error quotes a search URL, because that can name patients.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import quote, urlencode, urljoin, urlsplit

from cdc_ld.formats.fhir.resources import FULL_URL
from cdc_ld.measure.completeness import Completeness
from cdc_ld.measure.elements import Json
from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError

TOKEN_VARIABLE = "CDC_LD_FHIR_TOKEN"
_TIMEOUT_SECONDS = 120
_MAX_IDLE_PAGES = 100
"""How many pages in a row may bring no new result."""
# Without `Prefer`, a server could ignore a parameter, and so answer a different search.
_HEADERS = {"Accept": "application/fhir+json", "Prefer": "handling=strict"}
_REFUSALS = (400, 404, 405, 412, 413, 414, 422, 501)
USE_BULK_EXPORT = "Run a bulk export ($export) instead, and give the folder of its files"


class RefusedSearchError(CdcLdError):
    """The server does not support a search."""


@dataclass(frozen=True, slots=True)
class _Search:
    """A search as a message may name it: with its parameters' names, and without their values."""

    kind: str
    names: tuple[str, ...]

    def __str__(self) -> str:
        return f"the search for {self.kind} by {' and '.join(f'`{n}`' for n in self.names)}"


class FhirClient:
    """A client for the search API of one FHIR server.

    Its methods import `http_client` themselves, so that the command line starts without `requests`.
    """

    def __init__(
        self,
        base: str,
        token: str | None,
        page_bytes: int,
        completeness: Completeness | None = None,
    ) -> None:
        from cdc_ld.http_client import HttpClient, is_loopback, origin

        self._origin = origin(base)
        if not self._origin or re.search(r"[?#]", base):
            raise CdcLdError(
                "Give the FHIR server's base URL, with no user, password or query. "
                f"A token goes in {TOKEN_VARIABLE} or {option('token-file')}."
            )
        self.base, self._page_bytes = base.rstrip("/"), page_bytes
        self.completeness = completeness or Completeness()
        scheme, host, _ = self._origin
        if token is not None:
            if not re.fullmatch(r"[!-~]+", token):
                raise CdcLdError("The FHIR token must be one word of ASCII, without `Bearer`.")
            if scheme != "https" and not is_loopback(host):
                raise CdcLdError(f"{self.base}: a token is not sent unencrypted. Use https.")
        self._http = HttpClient(_TIMEOUT_SECONDS, headers=_HEADERS, token=token)

    def search(self, kind: str, parameters: Sequence[tuple[str, str]]) -> Iterator[Json]:
        """Yield the resources on every page of a search for the resource type `kind`.

        Raise CdcLdError if the search fails or never ends. Tell `completeness` if the server says
        that results are missing.
        """
        search = _Search(kind, tuple(dict.fromkeys(name for name, _ in parameters)))
        where = f"{self.base}: {search}"
        query = urlencode([*parameters, ("_count", "200")])
        url: str | None = _quoted(f"{self.base}/{kind}?{query}")
        visited: set[str] = set()
        found: set[str] = set()
        idle, total = 0, 0
        while url:
            if url in visited or idle > _MAX_IDLE_PAGES:
                raise self._error(search, "has pages that never end")
            visited.add(url)
            url, body = self._get(search, url)
            resources, next_link, stated = self._parse_page(search, body)
            total = max(total, stated) if isinstance(stated, int) else total
            before = len(found)
            found |= {str(each.get("id")) for each in resources if each["resourceType"] == kind}
            idle = 0 if len(found) > before else idle + 1
            for resource in resources:
                self.completeness.check(resource, where)
                yield resource
            url = next_link and self._resolve_link(search, url, next_link)
        if len(found) < total:
            self.completeness.lacks(f"{where} ended after {len(found):,} of its {total:,} results")

    def _parse_page(self, search: _Search, body: bytes) -> tuple[list[Json], str | None, Any]:
        """Return a Bundle's resources, its link to the next page, and its total."""
        try:
            page = json.loads(body)
            if page["resourceType"] == "OperationOutcome":
                raise self._refusal(search, "an OperationOutcome")
            if page["resourceType"] != "Bundle":
                raise ValueError
            entries = [entry for entry in page.get("entry", []) if "resource" in entry]
            resources = [{**e["resource"], FULL_URL: e.get("fullUrl")} for e in entries]
            if not all(isinstance(each["resourceType"], str) for each in resources):
                raise ValueError
            links = {link["relation"]: str(link["url"]) for link in page.get("link", [])}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise self._error(search, "gave no FHIR Bundle in JSON. Check the base URL") from None
        self.completeness.check(page, f"{self.base}: {search}")
        return resources, links.get("next"), page.get("total")

    def _get(self, search: _Search, url: str) -> tuple[str, bytes]:
        """Download a page, and return its URL after any redirects, and its body."""
        from cdc_ld import http_client

        try:
            page = self._http.get(url, self._page_bytes, partial(self._resolve_link, search))
        except http_client.HttpError as error:
            match error:
                case http_client.StatusError() if error.status in _REFUSALS:
                    raise self._refusal(search, str(error)) from None
                case http_client.StatusError(status=401 | 403):
                    fault = f"was answered with {error}. Give a token that may read it, "
                    fault += f"in {TOKEN_VARIABLE} or {option('token-file')}"
                    if error.status == 403:
                        fault += f". The server may also forbid this search. {USE_BULK_EXPORT}"
                        raise RefusedSearchError(f"{self.base}: {search} {fault}.") from None
                case http_client.StatusError():
                    fault = f"was answered with {error}"
                case http_client.TooLargeError():
                    fault = "gave a page larger than the setting max_document_mb"
                case http_client.NetworkError(is_untrusted_certificate=True):
                    fault = "met a certificate that is not trusted. Name its CA in SSL_CERT_FILE"
                case _:
                    fault = f"got no whole answer ({error})"
            if error.is_transient:
                fault += f", {len(http_client.RETRY_PAUSES) + 1} times"
            raise self._error(search, fault) from None
        return page.url, page.body

    def _resolve_link(self, search: _Search, page: str, link: str) -> str:
        """Return the URL of a redirect or a next page. Raise CdcLdError if it has another origin.

        This holds even with no token, because the URL of a search names patients.
        """
        from cdc_ld.http_client import origin

        try:
            url = _quoted(urljoin(page, link))
        except ValueError:
            url = ""
        if origin(url) != self._origin:
            fault = "leads to another scheme, host or port, which is not followed"
            raise self._error(search, f"{fault}. Give the base URL that the server itself uses")
        return url

    def _error(self, search: _Search, fault: str) -> CdcLdError:
        return CdcLdError(f"{self.base}: the search for {search.kind} {fault}.")

    def _refusal(self, search: _Search, answer: str) -> RefusedSearchError:
        return RefusedSearchError(
            f"{self.base}: {search} was refused with {answer}. If the base URL is right, the "
            f"server does not support this search. {USE_BULK_EXPORT}."
        )


def _quoted(url: str) -> str:
    """Escape what a server left unescaped after the host, such as `|`, `#` or a space."""
    parts = urlsplit(url)
    start = f"{parts.scheme}://{parts.netloc}"
    return start + quote(url[len(start) :], "%/:?&=+,;@$[]!*'()")
