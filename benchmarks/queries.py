"""Times queries on SPARQL endpoints over HTTP, and reads their rows so they can be compared."""

from collections import Counter
from decimal import Decimal, InvalidOperation
from pathlib import Path

import pyoxigraph as ox
import requests

from benchmarks.peers import GRAPH
from benchmarks.timing import median_ms
from cdc_ld.files import PACKAGE
from cdc_ld.model.vocabulary import PREFIXES

FOLDER = Path(__file__).with_name("sparql")
_DECLARED = "".join(f"PREFIX {name}: <{PREFIXES[name]}>\n" for name in ("schema", "cap", "xsd"))
_EXAMPLES = ("national", "latest", "by-month-and-county", "peaks", "coverage")


def queries_in(folder: Path) -> dict[str, str]:
    """Return the text of each .rq file in a folder, by its name."""
    return {path.stem: path.read_text() for path in sorted(folder.glob("*.rq"))}


def example_queries() -> dict[str, str]:
    """Return the query page's examples that aggregate over every record, by name."""
    paths = (next((PACKAGE / "sparql/examples").glob(f"??-{name}.rq")) for name in _EXAMPLES)
    return {f"example: {path.stem[3:]}": _DECLARED + path.read_text() for path in paths}


class Endpoint:
    """A client for one SPARQL endpoint, which remembers the last response."""

    def __init__(self, url: str, is_virtuoso: bool = False, timeout: float = 900) -> None:
        self._url = url
        self._timeout = timeout
        self._dataset = {"default-graph-uri": GRAPH} if is_virtuoso else {}
        self._session = requests.Session()
        self._session.headers.update({"Accept-Encoding": "identity"})
        self.last: requests.Response | None = None

    def ask(self, query: str) -> None:
        """Send a query, and keep the response in `last`."""
        accept = "text/turtle" if "CONSTRUCT" in query else "application/sparql-results+json"
        form = {"query": query, **self._dataset}
        self.last = self._session.post(
            self._url, form, headers={"Accept": accept}, timeout=self._timeout
        )
        self.last.raise_for_status()

    def time(self, query: str, is_varied: bool = True) -> float:
        """Return a query's median time in milliseconds.

        With `is_varied`, each run declares a different unused prefix. That defeats caches, even
        those that ignore comments.
        """
        return median_ms(lambda n: self.ask(f"PREFIX run{n * is_varied}: <urn:run:>\n{query}"))

    def rows(self) -> Counter[frozenset[tuple[str, object]]]:
        """Return the last response's rows. Numbers compare by value, as Virtuoso's types differ."""
        if "turtle" in self.last.headers["Content-Type"]:
            triples = ox.parse(self.last.content, ox.RdfFormat.TURTLE)
            return Counter(frozenset([("triple", str(triple))]) for triple in triples)
        if "boolean" in (document := self.last.json()):
            return Counter([frozenset([("answer", document["boolean"])])])
        bindings = document["results"]["bindings"]
        return Counter(frozenset((n, _value(term)) for n, term in row.items()) for row in bindings)


def _value(term: dict[str, str]) -> object:
    try:
        return round(Decimal(term["value"]), 6) if "datatype" in term else term["value"]
    except InvalidOperation:
        return term["value"]
