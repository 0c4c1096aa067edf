"""Visits everything that a site offers, to find whatever fails."""

from urllib.parse import urldefrag, urljoin

import lxml.html

from tests.support import BASE

_SEARCHES = [
    *(f"?_sort={order}&_count=2" for order in ("period", "-period", "date", "-date")),
    *(
        f"{operation}?{name}={value}&measure={measure}"
        for operation in ("", "/$aggregate", "/$search-csv")
        for name, value in (("period", "ge0001"), ("period", "le9999-12-31T23:59:59-14:00"))
        for measure in (
            "CDCPatientImpactAndHospitalCapacity",
            "ComputableCDCPatientImpactAndHospitalCapacity",
        )
    ),
    "?date=ge0001-01-01T00:00:00Z",
    "?date=le9999",
    "?period=9999-12",
    "?period=9999-12-31",
]
_UNLINKED = [
    *("/", "/index.jsonld", "/catalog.ttl", "/.well-known/void", "/sitemap.xml", "/sitemap-1.xml"),
    *("/have.xml", "/status", "/changes", "/healthz", "/metrics", "/hospitals?sort=icu"),
    *("/fhir/Location", "/fhir/Measure", "/fhir/MeasureReport?_count=200"),
    *(f"/fhir/MeasureReport{search}" for search in _SEARCHES),
]


def statuses(client):
    """Return the status of every linked page and file, and of FHIR's searches and reads."""
    pending, found = list(_UNLINKED), {}
    while pending:
        if (path := pending.pop()) in found:
            continue
        with client.get(path) as response:
            found[path], links = response.status_code, []
            response.get_data()  # a streamed body may fail after its status
            if response.mimetype == "text/html":
                hrefs = lxml.html.fromstring(response.text).xpath("//a/@href")
                links = [urldefrag(urljoin(BASE + path, href)).url for href in hrefs]
            elif path.endswith("_count=200") and response.status_code == 200:
                reads = [entry["fullUrl"] for entry in response.json.get("entry", ())]
                links = reads + [f"{url}/$read-csv" for url in reads]
        own = (url.removeprefix(BASE) for url in links if url.startswith(f"{BASE}/"))
        # The formats of a page have the same triples, so JSON-LD stands for the others.
        pending += [p for p in own if "/sparql?" not in p and not p.endswith((".nt", ".ttl"))]
    return found
