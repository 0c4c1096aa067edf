"""The HTTP side of the FHIR service: request parameters, responses, errors and the base URL."""

import ipaddress
import json
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from flask import Response, request
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest, NotAcceptable
from werkzeug.http import parse_list_header

from cdc_ld.formats.fhir.writer import Json, bundle
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.settings import MB
from cdc_ld.web.context import context, source, state

PATH = "/fhir"
MEDIA_TYPE = "application/fhir+json"
_CONTENT_TYPE = f"{MEDIA_TYPE}; charset=utf-8"

Parameters = MultiDict[str, str]

_ISSUE_TYPES = {
    401: "login",
    403: "forbidden",
    404: "not-found",
    405: "not-supported",
    406: "not-supported",
    409: "conflict",
    410: "deleted",
    412: "conflict",
    413: "too-long",
    415: "not-supported",
    422: "business-rule",
    429: "throttled",
    500: "exception",
    503: "transient",
}


def fhir_response(resource: Json, status: int = 200) -> Response:
    """Return a resource as a JSON response, indented if the request has `_pretty=true`."""
    return Response(json.dumps(resource, indent=_indent()), status, content_type=_CONTENT_TYPE)


def collection_response(entries: Iterable[Json]) -> Response:
    """Return a collection Bundle that is written while it is sent, because it may be large.

    `entries` must not be empty, and must not need the request's context.
    """
    indent, head = _indent(), json.dumps(bundle([])).removesuffix("}")

    def parts() -> Iterator[str]:
        yield f'{head}, "entry": ['
        for number, entry in enumerate(entries):
            yield (",\n" if number else "\n") + json.dumps(entry, indent=indent)
        yield "\n]}"

    return Response(parts(), content_type=_CONTENT_TYPE)


def _indent() -> int | None:
    return 2 if request.args.get("_pretty") == "true" else None


def add_version_headers(response: Response, resource: Json) -> Response:
    """Return the response, with a resource's version in its ETag and Last-Modified headers."""
    response.set_etag(resource["meta"]["versionId"], weak=True)
    response.last_modified = datetime.fromisoformat(resource["meta"]["lastUpdated"])
    return response


def preference(name: str) -> str:
    """Return a preference in the request's Prefer header, in lower case, or "" if it is absent."""
    # FHIR clients separate preferences with semicolons too, and RFC 7240 only with commas.
    for item in parse_list_header(request.headers.get("Prefer", "").lower().replace(";", ",")):
        key, _, value = item.partition("=")
        if key.strip() == name:
            return value.strip('" \t')
    return ""


def outcome(issues: Iterable[Json]) -> Json:
    """Return an OperationOutcome with these issues."""
    return {"resourceType": "OperationOutcome", "issue": list(issues)}


def issue(severity: str, code: str, text: str) -> Json:
    """Return one issue of an OperationOutcome."""
    return {"severity": severity, "code": code, "diagnostics": text}


def problem_issues(problems: Iterable[Problem]) -> list[Json]:
    """Return a submission's problems as issues of an OperationOutcome."""
    return [issue(problem.severity, "business-rule", str(problem)) for problem in problems]


def is_fhir_request() -> bool:
    """Return whether the request's path is under /fhir."""
    return f"{request.path}/".startswith(f"{PATH}/")


def use_json_errors() -> None:
    """Make errors under /fhir come as JSON, which `error_as_outcome` then converts.

    This hook is on the whole application, because an unknown path or method reaches no blueprint.
    """
    if is_fhir_request():
        context().error_syntax = "json"


def error_as_outcome(response: Response) -> Response:
    """Return the response, with a JSON error under /fhir rewritten as an OperationOutcome."""
    if (
        is_fhir_request()
        and response.status_code >= 400
        and response.mimetype == "application/json"
    ):
        code = _ISSUE_TYPES.get(response.status_code, "invalid")
        written = fhir_response(outcome([issue("error", code, response.get_json()["error"])]))
        response.data, response.content_type = written.data, written.content_type
    return response


def require_json() -> None:
    """Raise NotAcceptable unless the client accepts JSON, or CSV from a CSV operation."""
    accepted = [kind for kind, quality in request.accept_mimetypes if quality]
    wanted = request.args.getlist("_format") or accepted or ["json"]
    fitting = ("json", "/*", "csv") if request.path.endswith("-csv") else ("json", "/*")
    if not any(word in kind for kind in wanted for word in fitting):
        raise NotAcceptable(f"This service answers in JSON. Accept {MEDIA_TYPE}.")


def parameters() -> Parameters:
    """Return the parameters in the URL, and in a POSTed form or Parameters resource."""
    given: Parameters = MultiDict(request.args)
    if request.method == "POST":
        request.max_content_length = MB
        if request.form:
            given.update(request.form)
        elif content := request.get_data():
            given.update(primitive(each) for each in parameter_list(json_body(content)))
    return significant_parameters(given)


def significant_parameters(given: Parameters) -> Parameters:
    """Return the parameters without `_format`, `_pretty` and the empty ones, which FHIR ignores."""
    pairs = given.items(multi=True)
    return MultiDict([(n, v) for n, v in pairs if v and n not in ("_format", "_pretty")])


def json_body(content: bytes) -> Json:
    """Return a request's body as a JSON object, or raise BadRequest."""
    try:
        body = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise BadRequest(f"The body is not JSON: {error}.") from None
    if not isinstance(body, dict):
        raise BadRequest("The body is JSON, but no FHIR resource.")
    return body


def parameter_list(body: Json) -> list[Json]:
    """Return the `parameter` elements of a Parameters resource, or raise BadRequest."""
    listed: Any = body.get("parameter", [])
    is_valid = isinstance(listed, list) and all(
        isinstance(each, dict) and isinstance(each.get("name"), str) for each in listed
    )
    if body.get("resourceType") != "Parameters" or not is_valid:
        raise BadRequest("The body must be a Parameters resource, with a name for each parameter.")
    return list(listed)


def primitive(parameter: Json) -> tuple[str, str]:
    """Return the name and the text value of one `parameter` element, or raise BadRequest."""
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
    """Raise BadRequest for an unknown parameter. Ignoring a filter would give a wrong answer."""
    for name in given:
        if name not in known:
            raise BadRequest(
                f"{quoted(name)} is no parameter here. The parameters are {', '.join(known)}."
            )


def service_url() -> str:
    """Return the service's absolute URL, which FHIR's links need.

    It starts with the site's base URL, unless the client connected directly to localhost or a
    private IP address, at any port. No other Host header is trusted.
    """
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
