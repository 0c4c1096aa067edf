"""Who may ask and write: the rate limit, tokens, failed attempts, and forms from other sites."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore
from urllib.parse import urlsplit

from flask import request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, TooManyRequests, Unauthorized

from cdc_ld.model.errors import BusyError
from cdc_ld.publish.pipeline import Submitter
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import context, source, state
from cdc_ld.web.http.client_address import client_address

WAIT_SECONDS = 60
"""How long a request waits for another writer."""

NOT_VALID = "The token is not valid: it is mistyped, or has been revoked."
# A request holds a thread while it waits to write, and pages need the other threads.
_WRITERS = BoundedSemaphore(40)


def limit_rate() -> None:
    site = state()
    if site.frozen or request.blueprint == "health":
        return
    if seconds := site.requests.take(client_address(site.settings.proxies)):
        if request.blueprint == "api":
            context().error_syntax = "json"
        most = site.settings.requests_per_minute
        message = f"A client may send {most:,} requests a minute. Try again in {seconds} s."
        raise TooManyRequests(message, retry_after=seconds)


def unauthorized(message: str) -> Unauthorized:
    return Unauthorized(message, www_authenticate=WWWAuthenticate("Bearer"))


def authenticated(find: Callable[[], Token | None], refusal: str = NOT_VALID) -> Token:
    site = state()
    client = client_address(site.settings.proxies)
    if seconds := site.failures.seconds_to_wait(client):
        message = f"Too many attempts have failed. Try again in {seconds} s."
        raise TooManyRequests(message, retry_after=seconds)
    if token := find():
        return token
    site.failures.spend(client)
    raise unauthorized(refusal)


def bearer_token() -> Token:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not secret.strip():
        raise unauthorized("Send a token, in the header `Authorization: Bearer TOKEN`.")
    return authenticated(lambda: state().tokens.find(secret.strip()))


@contextmanager
def submitting(token: Token) -> Iterator[Submitter]:
    tokens = state().tokens

    def confirm() -> None:
        if token.id not in tokens.active():
            raise unauthorized(NOT_VALID)

    if not _WRITERS.acquire(blocking=False):
        raise BusyError("Many submissions are waiting. Try again shortly.")
    try:
        scope = None if token.hospitals is None else frozenset(token.hospitals)
        yield Submitter(token.name, scope, confirm)
    finally:
        _WRITERS.release()


def refuse_other_sites() -> None:
    """The forms use no cookie, so a forged one has no authority. This turns it away as well."""
    if fetched_from := request.headers.get("Sec-Fetch-Site"):
        is_ours = fetched_from in ("same-origin", "none")
    else:
        ours = (request.host, urlsplit(source().iris.base).netloc)
        is_ours = request.origin is None or request.origin.partition("://")[2] in ours
    if not is_ours:
        raise Forbidden("This form was sent from another site, so it is refused.")
