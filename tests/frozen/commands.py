"""Command lines that use every command, flag and choice, each with the effect that it must have.

`record.py` runs these cases on a release, so the release's own code confirms each expected text.
"""

from dataclasses import dataclass

from tests.frozen.workspace import run


@dataclass(frozen=True)
class Case:
    """Command lines that run in order on a fresh copy of the frozen site."""

    lines: tuple[str, ...]
    shows: tuple[str, ...]
    """Texts that must be in the last line's output, or in `file` if there is one."""
    file: str | None = None
    status: int = 0
    """The last line's exit status. Each line before it must succeed."""

    def __str__(self):
        return "; ".join(self.lines)


def case(lines, *shows, **more):
    return Case((lines,) if isinstance(lines, str) else tuple(lines), shows, **more)


def check(case, folder):
    """Run a case in a folder that `unpack` has filled, and assert its effect."""
    results = [run(folder, line) for line in case.lines]
    statuses = [result.exit_code for result in results]
    assert statuses == [0] * (len(results) - 1) + [case.status], [r.output for r in results]
    text = (folder / case.file).read_text("latin-1") if case.file else results[-1].output
    assert [expected for expected in case.shows if expected not in text] == [], text


_FILE_OF_FORMAT = {
    "saner": "report.json",
    "have": "status.xml",
    "jsonld": "day.jsonld",
    "turtle": "day.ttl",
    "ntriples": "day.nt",
    "table": "day.csv",
    "cdc-csv": "day.csv",
    "oregon": "census.csv",
}
_TEXT_OF_EXPORT = {
    "cdc-csv": "numBedsOcc",
    "weekly-csv": "60.3",
    "jsonld": '"@graph"',
    "turtle": "schema:CDCPMDRecord",
    "ntriples": "<http://schema.org/CDCPMDRecord> .",
    "saner": '"MeasureReport"',
    "have": "HospitalStatus",
    "parquet": "numBedsOcc",
    "weekly-parquet": "meanNumBedsOcc",
}
_TEXT_OF_TABLE = {
    "table": "---",
    "json": '"bindings"',
    "xml": "<sparql",
    "csv": "n\n",
    "tsv": "?n",
    "spreadsheet": "n\n",
}
_TEXT_OF_GRAPH = {
    "turtle": " 101 .",
    "ntriples": '"101"^^<',
    "jsonld": '"@id"',
    "rdfxml": "<rdf:RDF",
}
_CONSTRUCT = "'CONSTRUCT WHERE { ?r schema:cvdNumBedsOcc ?o }'"
_DETAILS = {
    "name": "Sorrel General",
    "street": "1 Elm St",
    "city": "Sorrel",
    "county": "Yarrow",
    "state": "KS",
    "zip": "66001",
    "telephone": "402-555-0100",
    "website": "https://sorrel.example/",
    "latitude": "39.25",
    "longitude": "-96.75",
}
_DETAIL_FLAGS = " ".join(f"--{name} '{value}'" for name, value in _DETAILS.items())
_MEASURE = "measure patients.ndjson --hospital 1 --timezone America/Chicago"
_CAPACITIES = "--total-beds 311 --beds 211 --icu-beds 41 --ventilators 31"
_COUNTS = [f'"count": {number}' for number in (311, 211 - 41, 41, 31)]


def _reading(command):
    """Return the cases of the flags that `import` and `validate` share."""
    return [
        *(
            case(f"{command} {file} --format {name} --json", '"added": 1,')
            for name, file in _FILE_OF_FORMAT.items()
        ),
        case(f"{command} own-layout.csv --mapping own-layout.toml", "1 added"),
        case(f"{command} no-id.csv --hospital 1 --date-order mdy", "1 added"),
        case(f"{command} no-id.csv --hospital 1 --date-order dmy", "1 added"),
        case(f"{command} directory.csv --add-hospitals", "1 new hospital"),
        case(f"{command} one-bad-row.csv --rejects no.csv", "125,130", file="no.csv", status=1),
        case(
            f"{command} one-bad-row.csv --shacl-report report.ttl",
            "ValidationResult",
            file="report.ttl",
            status=1,
        ),
    ]


CASES = [
    case("--version", "version"),
    case(
        "init --data new --base-url https://beds.example --title Beds --description 'All beds' "
        "--publisher Yarrow --license https://beds.example/terms",
        *('base_url = "https://beds.example"', 'title = "Beds"', 'description = "All beds"'),
        *('publisher = "Yarrow"', 'license = "https://beds.example/terms"'),
        file="new/cdc-ld.toml",
    ),
    case(["rebase https://beds.example", "export --format ntriples"], "<https://beds.example/hos"),
    *_reading("import"),
    *_reading("validate"),
    case(["import no-id.csv --hospital 3 --date-order dmy", "export --hospital 3"], "2020-04-03"),
    case("import one-bad-row.csv --skip-invalid", "1 added", "1 refused"),
    case(f"{_MEASURE} --date 2021-02-20 {_CAPACITIES}", "T00:00:00-06:00", *_COUNTS),
    case(
        [
            f"{_MEASURE} --date 2021-02-19 {_CAPACITIES} -o prior.json",
            f"{_MEASURE} --date 2021-02-20 --prior prior.json --output next.json",
        ],
        '"count": 311',
        file="next.json",
    ),
    case(
        [f"{_MEASURE} --date 2021-02-20 {_CAPACITIES} --publish", "export --hospital 1"],
        *("2021-02-20", ",211,"),
    ),
    *(case(f"query @count.rq --format {f}", text, "375") for f, text in _TEXT_OF_TABLE.items()),
    *(case(f"query {_CONSTRUCT} --format {f}", text) for f, text in _TEXT_OF_GRAPH.items()),
    case("query @count.rq --release before-the-correction", "331"),
    *(case(f"export --format {f} -o out", text, file="out") for f, text in _TEXT_OF_EXPORT.items()),
    case("export --hospital 1 --output out.ttl", "schema:cvdNumBedsOcc 101", file="out.ttl"),
    case("build public", "Invented hospitals", file="public/index.html"),
    case("hospital list", "Tamarisk", "ccn-990002"),
    case("hospital list --json", '"county": "Tamarisk"'),
    case([f"hospital add 5 {_DETAIL_FLAGS}", "hospital show 5"], *_DETAILS.values()),
    case([f"hospital edit 1 {_DETAIL_FLAGS}", "hospital show 1"], *_DETAILS.values()),
    case(["hospital link 3 ccn-990003", "hospital show ccn-990003"], '"id": "3"'),
    case(["hospital unlink ccn-990002", "hospital show ccn-990002"], "ccn-990002", status=1),
    case(["token create --hospital 2 --hospital 3 --name Yarrow", "token list"], "Yarrow", "2, 3"),
    case("token revoke 4bf876b0", "4bf876b0", "revoked"),
    case(["withdraw 1 2020-05-28 2020-05-29", "query @count.rq"], "246"),
    case(
        ["withdraw /hospitals/3/records/2020-05-28 --reason Mistyped", "export --format turtle"],
        "Mistyped",
    ),
    case(
        "release june --description 'As of June'",
        "As of June",
        file="format-1/releases/june/release.json",
    ),
    case(["backup site.zip", "restore site.zip --data new", "query @count.rq --data new"], "375"),
    case("check --rebuild-tables", "0 errors"),
]

# These lines need a server. `test_servers.py` fills in the braces and runs each of them.
SERVE = "serve --host 127.0.0.1 --port {port} --workers 2 --query-timeout 0.5 --no-cache"
SERVE_REPLICA = "serve --endpoint {store}/query --port {port} --data absent"
DEMO = "demo --data sample --port {port}"
MIRROR = "mirror {store}/query --update-endpoint {store}/update --graph-store {store}/store"
FOLLOW = "mirror {store}/query --follow"
MEASURE_FROM_SERVER = "measure {server} --date 2021-02-20 --timezone UTC --token-file token.txt"
SERVER_LINES = (SERVE, SERVE_REPLICA, DEMO, MIRROR, FOLLOW, MEASURE_FROM_SERVER)
