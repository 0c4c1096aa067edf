"""Access control: rate limits, tokens, and the refusal of forms that other sites send."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from flask import request
from werkzeug.datastructures import MultiDict, WWWAuthenticate
from werkzeug.exceptions import Forbidden, TooManyRequests, Unauthorized

from cdc_ld.model.advice import Caller, advice_for
from cdc_ld.publish.pipeline import Submitter
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import context, source, state
from cdc_ld.web.http.client_address import client_address
from cdc_ld.web.http.concurrency import ANONYMOUS_FORMS, SUBMISSIONS
from cdc_ld.web.state import TURN_SECONDS
from cdc_ld.web.uploads.isolation import Isolation

WAIT_SECONDS = TURN_SECONDS
"""How long a request waits for another writer."""

NOT_VALID = "The token is not valid: it is mistyped, or has been revoked."


def limit_rate() -> None:
    """Count the request, and raise a 429 error if its client is over the rate limit."""
    site = state()
    if site.is_static or request.blueprint == "health":
        return
    if seconds := site.request_limiter.acquire(client_address(site.settings.proxies)):
        if request.blueprint == "api":
            context().error_syntax = "json"
        limit = site.settings.requests_per_minute
        message = f"A client may send {limit:,} requests a minute. Try again in {seconds} s."
        raise TooManyRequests(message, retry_after=seconds)


def unauthorized(message: str) -> Unauthorized:
    """Return a 401 error that asks for a bearer token."""
    return Unauthorized(message, www_authenticate=WWWAuthenticate("Bearer"))


def authenticated(find: Callable[[], Token | None], refusal: str = NOT_VALID) -> Token:
    """Return the token that `find` gives, or count a failed attempt and raise a 401 error.

    A client with too many failed attempts gets a 429 error, and `find` is not called.
    """
    site = state()
    client = client_address(site.settings.proxies)
    if seconds := site.failure_limiter.seconds_to_wait(client):
        message = f"Too many attempts have failed. Try again in {seconds} s."
        raise TooManyRequests(message, retry_after=seconds)
    if token := find():
        return token
    site.failure_limiter.record(client)
    raise unauthorized(refusal)


def bearer_token() -> Token:
    """Return the token in the request's Authorization header, or raise a 401 error."""
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not secret.strip():
        raise unauthorized("Send a token, in the header `Authorization: Bearer TOKEN`.")
    return authenticated(lambda: state().tokens.find(secret.strip()))


@contextmanager
def submitting(token: Token) -> Iterator[Submitter]:
    """Yield the token's Submitter, while holding one of the limited slots for writers.

    Raises BusyError if no slot is free.
    """
    tokens = state().tokens

    def check_authorized() -> None:
        if token.id not in tokens.active():
            raise unauthorized(NOT_VALID)

    with SUBMISSIONS.held_by(token.id):
        scope = None if token.hospitals is None else frozenset(token.hospitals)
        yield Submitter(token.name, scope, check_authorized)


@contextmanager
def uploading(token: Token, caller: Caller) -> Iterator[tuple[Submitter, Isolation]]:
    """Yield what `submitting` does, and the means to read the request's files."""
    with (
        advice_for(caller),
        submitting(token) as submitter,
        tempfile.TemporaryDirectory(prefix="cdc-ld-") as scratch,
    ):
        yield submitter, Isolation(token.id, caller, Path(scratch))


def anonymous_form() -> MultiDict[str, str]:
    """Receive a form whose sender is not known yet, because the token is one of its fields.

    Raises BusyError if many forms from the client's address are still arriving.
    """
    with ANONYMOUS_FORMS.held_by(client_address(state().settings.proxies)):
        return request.form


def refuse_other_sites() -> None:
    """Raise a 403 error if a form was sent from another site.

    This is a second defence: the forms use no cookie, so a forged one has no authority anyway.
    """
    if fetched_from := request.headers.get("Sec-Fetch-Site"):
        is_ours = fetched_from in ("same-origin", "none")
    else:
        ours = (request.host, urlsplit(source().iris.base).netloc)
        is_ours = request.origin is None or request.origin.partition("://")[2] in ours
    if not is_ours:
        raise Forbidden("This form was sent from another site, so it is refused.")
