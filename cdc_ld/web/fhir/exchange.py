"""FHIR over HTTP: a request's parameters, this service's address, and resources as responses."""

import ipaddress
import json
from collections.abc import Collection, Iterable
from typing import Any
from urllib.parse import urlsplit

from flask import Response, request
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest, NotAcceptable

from cdc_ld.formats.fhir.writer import Json
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.settings import MB
from cdc_ld.web.context import context, source, state

PATH = "/fhir"
MEDIA_TYPE = "application/fhir+json"

Parameters = MultiDict[str, str]

_ISSUE_TYPES = {
    401: "login",
    403: "forbidden",
    404: "not-found",
    405: "not-supported",
    406: "not-supported",
    410: "deleted",
    413: "too-long",
    415: "not-supported",
    422: "business-rule",
    429: "throttled",
    500: "exception",
    503: "transient",
}


def answer(resource: Json, status: int = 200) -> Response:
    indent = 2 if request.args.get("_pretty") == "true" else None
    text = json.dumps(resource, indent=indent)
    return Response(text, status, content_type=f"{MEDIA_TYPE}; charset=utf-8")


def outcome(issues: Iterable[Json]) -> Json:
    return {"resourceType": "OperationOutcome", "issue": list(issues)}


def issue(severity: str, code: str, text: str) -> Json:
    return {"severity": severity, "code": code, "diagnostics": text}


def problem_issues(problems: Iterable[Problem]) -> list[Json]:
    return [issue(problem.severity, "business-rule", str(problem)) for problem in problems]


def _is_ours() -> bool:
    return f"{request.path}/".startswith(f"{PATH}/")


def expect_errors() -> None:
    """For the whole application, as an unknown address or method reaches no blueprint."""
    if _is_ours():
        context().error_syntax = "json"


def error_as_outcome(response: Response) -> Response:
    if _is_ours() and response.status_code >= 400 and response.mimetype == "application/json":
        code = _ISSUE_TYPES.get(response.status_code, "invalid")
        written = answer(outcome([issue("error", code, response.get_json()["error"])]))
        response.data, response.content_type = written.data, written.content_type
    return response


def require_json() -> None:
    accepted = [kind for kind, quality in request.accept_mimetypes if quality]
    wanted = request.args.getlist("_format") or accepted or ["json"]
    fitting = ("json", "/*", "csv") if request.path.endswith("-csv") else ("json", "/*")
    if not any(word in kind for kind in wanted for word in fitting):
        raise NotAcceptable(f"This service answers in JSON. Accept {MEDIA_TYPE}.")


def parameters() -> Parameters:
    """Those of the URL, and of a body that is a form or a Parameters resource."""
    given: Parameters = MultiDict(request.args)
    if request.method == "POST":
        request.max_content_length = MB
        if request.form:
            given.update(request.form)
        elif request.get_data():
            given.update(primitive(each) for each in parameter_list(json_body()))
    return significant(given)


def significant(given: Parameters) -> Parameters:
    """FHIR has a server pass over a parameter with no value."""
    pairs = given.items(multi=True)
    return MultiDict([(n, v) for n, v in pairs if v and n not in ("_format", "_pretty")])


def json_body() -> Json:
    try:
        body = json.loads(request.get_data())
    except (ValueError, RecursionError) as error:
        raise BadRequest(f"The body is not JSON: {error}.") from None
    if not isinstance(body, dict):
        raise BadRequest("The body is JSON, but no FHIR resource.")
    return body


def parameter_list(body: Json) -> list[Json]:
    listed: Any = body.get("parameter", [])
    is_sound = isinstance(listed, list) and all(
        isinstance(each, dict) and isinstance(each.get("name"), str) for each in listed
    )
    if body.get("resourceType") != "Parameters" or not is_sound:
        raise BadRequest("The body must be a Parameters resource, with a name for each parameter.")
    return list(listed)


def primitive(parameter: Json) -> tuple[str, str]:
    value = next((v for name, v in parameter.items() if name.startswith("value")), None)
    if isinstance(value, dict):
        value = value.get("reference")
    if not isinstance(value, str | int):
        raise BadRequest(
            f"The parameter {quoted(parameter['name'])} must have a simple value, such as "
            "valueString."
        )
    return parameter["name"], str(value).encode(errors="replace").decode()


def refuse_unknown(given: Parameters, known: Collection[str]) -> None:
    """A filter that was passed over would give an answer to another question."""
    for name in given:
        if name not in known:
            raise BadRequest(
                f"{quoted(name)} is no parameter here. The parameters are {', '.join(known)}."
            )


def service_url() -> str:
    """FHIR's links are absolute. They use the base URL, except for a client that came straight
    to this machine's own address, at whichever port. No other Host header is trusted."""
    forwarding = ("X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "Forwarded")
    is_proxied = state().settings.proxies or any(name in request.headers for name in forwarding)
    if not is_proxied and _is_direct(request.host):
        return f"{request.scheme}://{request.host}{request.script_root}{PATH}"
    return source().iris.base + PATH


def _is_direct(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_private
    except ValueError:
        return False
