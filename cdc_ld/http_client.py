"""The HTTP client for every outgoing request: sessions, time and size limits, and retries.

    client = HttpClient(timeout=30)
    page = client.get("https://example.org/beds.csv", max_bytes=1 << 20)

No error from this module quotes a URL, because a URL can hold a key or name a patient. Callers
word their own messages. `requests` is slow to load, so code that runs when the command line starts
imports this module inside a function.
"""

import http.client
import re
import ssl
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from http.cookiejar import DefaultCookiePolicy
from time import sleep, time
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.auth import HTTPBasicAuth, HTTPDigestAuth
from requests.utils import get_environ_proxies

T = TypeVar("T")

RETRY_PAUSES = (0.5, 1.0, 2.0, 4.0, 8.0)
"""The seconds to wait before each retry."""
_MAX_PAUSE_SECONDS = 120
_MAX_REDIRECTS = 5
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
_REDIRECT_STATUSES = (301, 302, 303, 307, 308)
_LOOPBACK = re.compile(r"localhost|::1|127(\.[0-9]{1,3}){3}")


class HttpError(Exception):
    """A request failed."""

    is_transient = False
    """Whether the same request may succeed later, so that `with_retries` repeats it."""
    retry_after = 0.0
    """The seconds that the server asked the client to wait."""


class StatusError(HttpError):
    """The server answered with a status that is not a success."""

    def __init__(self, response: "Response") -> None:
        super().__init__(f"HTTP {response.status}")
        self.status = response.status
        self.is_transient = response.status in _TRANSIENT_STATUSES
        self.retry_after = _seconds_to_wait(response.headers.get("Retry-After", ""))


class NetworkError(HttpError):
    """No complete response arrived. The text names the cause, such as `ConnectionRefusedError`."""

    def __init__(self, error: Exception) -> None:
        cause = _root_cause(error)
        super().__init__(type(cause).__name__)
        self.category = type(error).__name__
        """The broader name that `requests` gives the failure, such as `ConnectionError`."""
        self.is_untrusted_certificate = isinstance(cause, ssl.SSLCertVerificationError)
        self.is_transient = not self.is_untrusted_certificate


class TooLargeError(HttpError):
    """A response's body is over the caller's size limit."""


class Response:
    """A response whose body has not been read yet."""

    def __init__(self, response: requests.Response) -> None:
        self._response = response
        self.status = response.status_code
        self.headers: Mapping[str, str] = response.headers
        response.raw.enforce_content_length = True  # not the default before urllib3 2

    def chunks(self, max_bytes: int | None = None, chunk_bytes: int = 1 << 16) -> Iterator[bytes]:
        """Yield the body, decompressed. Raise TooLargeError once that is over `max_bytes`."""
        size = 0
        for chunk in self._response.iter_content(chunk_bytes):
            size += len(chunk)
            if max_bytes is not None and size > max_bytes:
                raise TooLargeError
            yield chunk


@dataclass(frozen=True, slots=True)
class WholeResponse:
    """A successful response, with its whole body."""

    url: str
    """The URL that gave it, after any redirects."""
    body: bytes


class HttpClient:
    """Sends requests with one set of credentials. Threads can share it: each gets its own session.

    `timeout` is the seconds to wait for a connection and for each read, or a pair of them. `token`
    is sent as a Bearer token. `login` is a user and a password, which are sent only after a 401.

    By default the client trusts the system's certificates or those in SSL_CERT_FILE, uses
    HTTP_PROXY and HTTPS_PROXY except for loopback, and keeps no cookies. With `requests_defaults`
    it does as `requests` does: it trusts certifi or REQUESTS_CA_BUNDLE, uses any proxy in the
    environment, keeps cookies, and reads ~/.netrc. Even then, ~/.netrc is used only if the caller
    gives no credentials: no token, no login and no Authorization header.
    """

    def __init__(
        self,
        timeout: float | tuple[float, float],
        *,
        headers: Mapping[str, str] | None = None,
        token: str | None = None,
        login: tuple[str, str] | None = None,
        requests_defaults: bool = False,
    ) -> None:
        self._timeout = timeout
        self._headers = dict(headers or {})
        self._token = token
        self._login = login
        self._requests_defaults = requests_defaults
        self._local = threading.local()

    @contextmanager
    def request(self, method: str, url: str, **options: Any) -> Iterator[Response]:
        """Send a request once, and yield its response whatever the status. Follow no redirect.

        `options` are `params`, `data` and `headers`, as in `requests`. A connection that fails
        raises NetworkError, also while the caller is reading the body.
        """
        try:
            with self._send(method, url, options) as response:
                yield Response(response)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise NetworkError(error) from None

    def get(
        self, url: str, max_bytes: int, follow: Callable[[str, str], str] | None = None
    ) -> WholeResponse:
        """Download a URL, and retry after transient failures. Raise HttpError if that fails.

        A redirect is followed only if there is a `follow`. It takes the current URL and the
        Location header, and returns the next URL or raises. A client that has credentials never
        follows a redirect to another origin.
        """
        redirects = 0

        def attempt() -> WholeResponse:
            nonlocal url, redirects  # a retry continues from the last redirect
            while True:
                with self.request("GET", url) as response:
                    if response.status < 300:
                        return WholeResponse(url, b"".join(response.chunks(max_bytes)))
                is_redirect = response.status in _REDIRECT_STATUSES
                if not (follow and is_redirect and redirects < _MAX_REDIRECTS):
                    raise StatusError(response)
                target = follow(url, response.headers.get("Location", ""))
                if (self._token or self._login) and origin(target) != origin(url):
                    raise StatusError(response)
                url, redirects = target, redirects + 1

        return with_retries(attempt)

    def _send(self, method: str, url: str, options: dict[str, Any]) -> requests.Response:
        """Send a request. After the session's first 401, log in and send it again."""
        session = self._session()
        options = {**options, "timeout": self._timeout, "stream": True}
        if not self._requests_defaults:
            options["proxies"] = _proxies(url)
        names = {name.lower() for name in (*session.headers, *(options.get("headers") or ()))}
        if session.auth is None and (self._login or "authorization" in names):
            options["auth"] = lambda request: request  # with no `auth`, ~/.netrc would be used
        response = session.request(method, url, **options)
        has_logged_in = isinstance(session.auth, HTTPBasicAuth | HTTPDigestAuth)
        if response.status_code != 401 or not self._login or has_logged_in:
            return response
        response.close()
        is_digest = "digest" in response.headers.get("WWW-Authenticate", "").lower()
        session.auth = (HTTPDigestAuth if is_digest else HTTPBasicAuth)(*self._login)
        options.pop("auth", None)
        return session.request(method, url, **options)

    def _session(self) -> requests.Session:
        """Return this thread's session, which is created on first use."""
        session: requests.Session | None = getattr(self._local, "session", None)
        if session is None:
            session = self._local.session = _SessionWithoutRedirects()
            session.headers.update(self._headers)
            if self._token:
                session.headers["Authorization"] = f"Bearer {self._token}"
            if not self._requests_defaults:
                session.trust_env = False
                session.cookies.set_policy(DefaultCookiePolicy(allowed_domains=()))
                session.mount("https://", _SystemTrustAdapter())
        return session


def with_retries(action: Callable[[], T]) -> T:
    """Call `action` and return its result. After a transient HttpError, pause and call it again.

    A pause lasts at least as long as the server's Retry-After asks, up to two minutes.
    """
    for pause in RETRY_PAUSES:
        try:
            return action()
        except HttpError as error:
            if not error.is_transient:
                raise
            sleep(min(max(pause, error.retry_after), _MAX_PAUSE_SECONDS))
    return action()


def origin(url: str) -> tuple[str, str, int] | None:
    """Return a URL's scheme, host and port, or None if it is malformed or has a user name."""
    try:
        parts = urlsplit(url)
        port = parts.port or (443 if parts.scheme == "https" else 80)
    except ValueError:
        return None
    return (
        (parts.scheme, parts.hostname, port) if parts.hostname and "@" not in parts.netloc else None
    )


def is_loopback(host: str) -> bool:
    """Return whether a host name or address means this machine."""
    return bool(_LOOPBACK.fullmatch(host))


class _SessionWithoutRedirects(requests.Session):
    """A session that treats a redirect like any other response.

    `allow_redirects=False` is not enough: `requests` would still parse the Location header, and
    read the whole body with no size limit.
    """

    def get_redirect_target(self, resp: requests.Response) -> None:
        """Return None, which tells `requests` that the response is not a redirect."""


class _SystemTrustAdapter(HTTPAdapter):
    """An adapter that trusts the system's certificates, or SSL_CERT_FILE, instead of certifi's."""

    def __init__(self) -> None:
        super().__init__()
        self._context = ssl.create_default_context()

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        """Return the settings of a connection pool, with the system's TLS context among them."""
        host, tls = super().build_connection_pool_key_attributes(*arguments, **options)
        return host, {**tls, "ssl_context": self._context}

    def cert_verify(self, *arguments: Any, **options: Any) -> None:
        """Do nothing. The context verifies certificates, and `requests` would add certifi to it."""


def _proxies(url: str) -> dict[str, str]:
    """Return the proxies for a URL from HTTP_PROXY, HTTPS_PROXY and NO_PROXY. Loopback has none."""
    parts = origin(url)
    if parts is None or is_loopback(parts[1]):
        return {}
    proxies = get_environ_proxies(url)
    return {scheme: proxies[scheme] for scheme in ("http", "https") if scheme in proxies}


def _root_cause(error: Exception) -> BaseException:
    """Return the standard library's exception that `requests` and urllib3 wrapped in `error`."""
    cause: BaseException | None = error
    while cause := cause and cause.__context__:
        if isinstance(cause, OSError | http.client.BadStatusLine):
            return cause
    is_truncated = isinstance(error, requests.exceptions.ChunkedEncodingError)
    return http.client.IncompleteRead(b"") if is_truncated else error


def _seconds_to_wait(retry_after: str) -> float:
    """Return the seconds that a Retry-After header gives, as a number or a date, or else 0."""
    if re.fullmatch(r"[0-9]{1,9}", retry_after):
        return int(retry_after)
    try:
        when = parsedate_tz(retry_after)
        return max(0, mktime_tz(when) - time()) if when else 0
    except (ValueError, OverflowError):
        return 0
