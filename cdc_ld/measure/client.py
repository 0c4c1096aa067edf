"""Paged searches of one FHIR server. No request goes elsewhere, and no error quotes one."""

import http.client
import json
import re
import ssl
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from time import sleep
from typing import Any
from urllib.parse import quote, urlencode, urljoin, urlsplit

from cdc_ld.measure.facts import Json
from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError

TOKEN_VARIABLE = "CDC_LD_FHIR_TOKEN"
PAUSES = (0.5, 1.0, 2.0, 4.0, 8.0)
_MAX_PAUSE = 120
_TIMEOUT = 120
_MAX_REDIRECTS = 5
_MAX_IDLE_PAGES = 100
_PASSING = (408, 429, 500, 502, 503, 504)
_REDIRECTS = (301, 302, 303, 307, 308)
_LOOPBACK = re.compile(r"localhost|::1|127(\.[0-9]{1,3}){3}")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would take the token wherever it is sent."""

    def redirect_request(self, *details: Any, **named: Any) -> None:
        return None


def _origin(url: str) -> tuple[str, str, int] | None:
    try:
        parts = urlsplit(url)
        port = parts.port or (443 if parts.scheme == "https" else 80)
    except ValueError:
        return None
    is_plain = parts.hostname and "@" not in parts.netloc
    return (parts.scheme, str(parts.hostname), port) if is_plain else None


class FhirClient:
    def __init__(self, base: str, token: str | None, page_bytes: int) -> None:
        self._origin = _origin(base)
        if not self._origin or re.search(r"[?#]", base):
            raise CdcLdError(
                "Give the FHIR server's base URL, with no user, password or query. "
                f"A token goes in {TOKEN_VARIABLE} or {option('token-file')}."
            )
        self.base, self._page_bytes = base.rstrip("/"), page_bytes
        scheme, host, _ = self._origin
        is_local = bool(_LOOPBACK.fullmatch(host))
        # A server that ignored a parameter would answer another question.
        self._headers = {"Accept": "application/fhir+json", "Prefer": "handling=strict"}
        if token is not None:
            if not re.fullmatch(r"[!-~]+", token):
                raise CdcLdError("The FHIR token must be one word of ASCII, without `Bearer`.")
            if scheme != "https" and not is_local:
                raise CdcLdError(f"{self.base}: a token is not sent unencrypted. Use https.")
            self._headers["Authorization"] = f"Bearer {token}"
        proxies = urllib.request.ProxyHandler({} if is_local else None)
        self._opener = urllib.request.build_opener(proxies, _NoRedirects)

    def search(self, kind: str, parameters: Sequence[tuple[str, str]]) -> Iterator[Json]:
        url: str | None = f"{self.base}/{kind}?{urlencode([*parameters, ('_count', '200')])}"
        visited: set[str] = set()
        found: set[str] = set()
        idle, total = 0, None
        while url:
            if url in visited or idle > _MAX_IDLE_PAGES:
                raise self._error(kind, "has pages that never end")
            visited.add(url)
            url, body = self._get(kind, url)
            resources, following, total = self._page(kind, body)
            before = len(found)
            found |= {str(each.get("id")) for each in resources if each["resourceType"] == kind}
            idle = 0 if len(found) > before else idle + 1
            yield from resources
            url = following and self._within(kind, url, following)
        if isinstance(total, int) and len(found) < total:
            raise self._error(kind, f"ended after {len(found):,} of its {total:,} results")

    def _page(self, kind: str, body: bytes) -> tuple[list[Json], str | None, Any]:
        try:
            page = json.loads(body)
            if page["resourceType"] != "Bundle":
                raise ValueError
            entries = [entry for entry in page.get("entry", []) if "resource" in entry]
            resources = [{**e["resource"], "_fullUrl": e.get("fullUrl")} for e in entries]
            outcomes = [each for each in resources if each["resourceType"] == "OperationOutcome"]
            severities = {issue["severity"] for each in outcomes for issue in each["issue"]}
            links = {link["relation"]: str(link["url"]) for link in page.get("link", [])}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise self._error(kind, "gave no FHIR Bundle in JSON. Check the base URL") from None
        if severities & {"error", "fatal"}:
            raise self._error(kind, "reported an error among its results. See the server's log")
        return resources, links.get("next"), page.get("total")

    def _get(self, kind: str, url: str) -> tuple[str, bytes]:
        """A page's own address and its content."""
        pauses, redirects = iter(PAUSES), 0
        while True:
            asked = ""
            try:
                return url, self._read(kind, url)
            except urllib.error.HTTPError as answer:
                answer.close()
                status, fault = answer.code, f"was answered with HTTP {answer.code}"
                if status in _REDIRECTS and redirects < _MAX_REDIRECTS:
                    url = self._within(kind, url, answer.headers.get("Location", ""))
                    redirects += 1
                    continue
                if status in (401, 403):
                    fault += f". Give a token that may read it, in {TOKEN_VARIABLE} "
                    fault += f"or {option('token-file')}"
                if status not in _PASSING:
                    raise self._error(kind, fault) from None
                asked = answer.headers.get("Retry-After", "")
            except (OSError, http.client.HTTPException) as error:
                cause = getattr(error, "reason", error)
                if isinstance(cause, ssl.SSLCertVerificationError):
                    fault = "met a certificate that is not trusted. Name its CA in SSL_CERT_FILE"
                    raise self._error(kind, fault) from None
                fault = f"got no whole answer ({type(cause).__name__})"
            if (pause := next(pauses, None)) is None:
                raise self._error(kind, f"{fault}, {len(PAUSES) + 1} times")
            wanted = int(asked) if re.fullmatch(r"[0-9]{1,9}", asked) else 0
            sleep(min(max(pause, wanted), _MAX_PAUSE))

    def _read(self, kind: str, url: str) -> bytes:
        request = urllib.request.Request(quote(url, "%/:?&=+,;@$[]!*'()"), headers=self._headers)
        with self._opener.open(request, timeout=_TIMEOUT) as answer:
            body: bytes = answer.read(self._page_bytes + 1)
            if len(body) > self._page_bytes:
                raise self._error(kind, "gave a page larger than the setting max_document_mb")
            if answer.length:  # Bytes that were promised and did not come.
                raise http.client.IncompleteRead(b"")
        return body

    def _within(self, kind: str, page: str, link: str) -> str:
        # Even with no token, the address of a search names patients.
        try:
            url = urljoin(page, link)
        except ValueError:
            url = ""
        if _origin(url) != self._origin:
            fault = "leads to another scheme, host or port, which is not followed"
            raise self._error(kind, f"{fault}. Give the base URL that the server itself uses")
        return url

    def _error(self, kind: str, fault: str) -> CdcLdError:
        return CdcLdError(f"{self.base}: the search for {kind} {fault}.")
