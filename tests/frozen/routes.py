"""Makes example requests for each route, and sends them to the frozen site.

A request is written as one line: its method, its path and query, and its Accept header.
"""

import itertools
import os
import re
from contextlib import contextmanager
from unittest import mock

from tests.frozen.workspace import BASE_PATH, INPUTS, SITE, run
from tests.web.reading import client_for

_REPORTS = {
    "records": ("1", "2020-05-29"),
    "weeks": ("ccn-990001", "2020-05-22"),
    "measures": ("4", "2020-09-09-computable"),
    "status": ("70421", "2024-03-05-20240305T174000Z"),
    "censuses": ("7001", "2020-11-20T120000"),
}
_RELEASE = "before-the-correction"
_DOWNLOADS = "records.csv records.parquet weekly.csv weekly.parquet data.jsonld data.nt.gz"
_SHAPES = (
    "bed-census daily-record daily-record-further hospital measure-report status-report "
    "weekly-summary"
)
# The first expression that matches a route gives its examples: the values of its variables.
_VALUES = {
    **{rf"/hospitals/\*/{segment}": [values] for segment, values in _REPORTS.items()},
    "/downloads/": [(name,) for name in _DOWNLOADS.split()],
    r"/releases/\*/\*": [(_RELEASE, name) for name in _DOWNLOADS.split()],
    "/releases/": [(_RELEASE,)],
    "/shapes/": [(name,) for name in _SHAPES.split()],
    "/contexts/": [("cdc-ld",)],
    "/static/": [("site.css",)],
    "/yasgui/": [("yasgui.min.js",), ("yasgui.min.css",)],
    "/fhir/MeasureReport/": [("1.2020-05-29",), ("4.2020-09-09-computable",)],
    "/fhir/Measure/": [("CDCPatientImpactAndHospitalCapacity",)],
    "": [("1",)],
}
_ASK = "?query=ASK%7B%7D"
_QUERIES = {
    "/sparql": ["", _ASK],
    "/sparql/": [_ASK],
    "/fhir/MeasureReport/$aggregate": ["?period=2020-05-29"],
    "/fhir/MeasureReport/$search-csv": ["?period=2020-05-29"],
}
_BODIES = {
    "/submissions": ("text/csv", INPUTS["day.csv"]),
    "/fhir/MeasureReport": ("application/fhir+json", INPUTS["report.json"]),
    "/fhir/Measure/CDCPatientImpactAndHospitalCapacity/$report-csv": (
        "text/csv",
        INPUTS["report.csv"],
    ),
}
_NEGOTIATED = ("text/html", "application/ld+json", "text/turtle", "application/n-triples")


def routes(client):
    """Return the methods of each route. `*` is a variable, and each choice is its own route."""
    found = {}
    for rule in client.application.url_map.iter_rules():
        parts = [_choices(part) for part in re.split("(<[^>]*>)", rule.rule)]
        for route in map("".join, itertools.product(*parts)):
            found[route] = sorted({*found.get(route, ()), *rule.methods})
    return dict(sorted(found.items()))


def _choices(part):
    if listed := re.fullmatch(r"<any\((.*)\):\w+>", part):
        return [choice.strip(" '\"") for choice in listed[1].split(",")]
    return ["*" if part.startswith("<") else part]


def examples(route, method):
    """Return request lines for one method of a route."""
    values = next(values for start, values in _VALUES.items() if re.match(start, route))
    paths = dict.fromkeys(route.replace("*", "{}").format(*each) for each in values)
    queries = _QUERIES.get(route, [""])
    is_negotiated = method == "GET" and "." not in route[-7:] and not route.startswith("/fhir")
    accepted = ("*/*", *_NEGOTIATED) if is_negotiated else ("*/*",)
    return [f"{method} {p}{q} {a}" for p, q, a in itertools.product(paths, queries, accepted)]


def send_all(client, lines, token):
    """Return each request's status and media type. Requests that change the data go last."""
    ordered = sorted(lines, key=lambda line: {"POST": 1, "DELETE": 2}.get(line.split()[0], 0))
    return {line: _send(client, line, token) for line in ordered}


def _send(client, line, token):
    method, target, accept = line.split()
    headers, body = {"Accept": accept}, None
    if method in ("POST", "DELETE"):
        headers["Authorization"] = f"Bearer {token}"
    if method == "POST":
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        if target in _BODIES:
            headers["Content-Type"], body = _BODIES[target]
        elif target == "/submit":
            body = f"token={token}&hospital=1&collectionDate=2020-06-05&numBeds=125"
        elif target.startswith("/sparql"):
            target, body = target.partition("?")[0], _ASK[1:]
    with client.open(BASE_PATH + target, method=method, headers=headers, data=body) as response:
        response.get_data()
        return f"{response.status_code} {response.mimetype}"


@contextmanager
def primary(folder):
    """Yield a test client of the site in `folder`, and a token for all hospitals."""
    token = run(folder, "token create").stdout.strip()
    with (
        mock.patch.dict(os.environ, CDC_LD_YASGUI=str(folder / "yasgui")),
        client_for(folder / SITE) as client,
    ):
        yield client, token


@contextmanager
def replica(folder, query_url):
    """Yield a test client of a replica, which reads the store and has no data folder."""
    settings = {"CDC_LD_ENDPOINT": query_url, "CDC_LD_YASGUI": str(folder / "yasgui")}
    with mock.patch.dict(os.environ, settings), client_for(folder / "absent") as client:
        yield client


def metrics(client):
    """Return the type and the label names of each metric, after a query has been counted."""
    client.get(f"{BASE_PATH}/sparql{_ASK}").close()
    text = client.get(f"{BASE_PATH}/metrics").text
    return {
        name: {"type": kind, "labels": _labels(name, text)}
        for name, kind in sorted(re.findall(r"^# TYPE (\S+) (\S+)", text, re.MULTILINE))
        if not name.endswith("_created")  # Prometheus's client adds these to a single process
    }


def _labels(name, text):
    sample = re.search(rf"^{name}(?:_count)?(\{{.*\}})? ", text, re.MULTILINE)
    return sorted(re.findall(r'[{,](\w+)="', sample[1] or ""))
