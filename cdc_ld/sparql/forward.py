"""Runs a user's query on a remote store, behind the same guard and within the site's own graphs."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO, Any

import pyoxigraph as ox

from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.remote.client import (
    ACCEPT_GRAPH,
    ACCEPT_TABLE,
    Client,
    RejectedError,
    TruncatedError,
    parse_table,
    without_query,
)
from cdc_ld.remote.rows import canonical, select, with_prefixes
from cdc_ld.remote.state import data_graph
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.evaluate import Evaluation, Result
from cdc_ld.sparql.guard import refuse_keyword, refuse_service, syntax_error
from cdc_ld.sparql.query import Query, QueryError, Refusal
from cdc_ld.sparql.tokens import places_of, skeleton, unescaped, with_http_schema_iris

# The store's parser is not ours, so these are looked for in more of the text than ours would.
_KEYWORD = r"(?<![\w?$:/#-])(%s)(?![\w:-])"
# Virtuoso's, whole or as the start of one that a prefixed name could complete.
_OWN_FUNCTIONS = re.compile(r"\b(bif|sql):|<(bi?f?|sq?l?)>|openlinksw\.com", re.IGNORECASE)
_NOT_HERE = (
    "SERVICE, FROM and the store's own functions are not allowed here. To choose a graph, use "
    "GRAPH or the parameter default-graph-uri."
)
_client = cache(Client)


@contextmanager
def forwarded(site_iris: SiteIris, query: Query, settings: Settings) -> Iterator[Evaluation]:
    client = _client(settings.endpoint, settings.query_timeout + 1)  # the pool ends us first
    text, base = with_http_schema_iris(query.text), f"{site_iris.base}/"
    on_nothing = _checked(text, query, base)
    is_graph = isinstance(on_nothing, ox.QueryTriples)
    text = _with_exact_division(text, base)
    with tempfile.TemporaryFile() as body, tempfile.TemporaryFile() as rewritten:
        try:
            accept, max_bytes = (
                ACCEPT_GRAPH if is_graph else ACCEPT_TABLE,
                settings.max_result_mb * MB,
            )
            dataset = _dataset(client, site_iris, query)
            based = "" if _has("BASE", text) else f"BASE <{base}> "
            client.query(based + with_prefixes(text), accept, body, *dataset, max_bytes)
            with client.parsing():
                result, rows = (
                    _graph(body, text) if is_graph else _table(body, on_nothing, rewritten)
                )
            client.check_row_limit(rows)
        except StoreError as error:
            raise _refusal(error, client) from None
        yield Evaluation(result, "remote")


def _refusal(error: StoreError, client: Client) -> QueryError:
    said = str(error).replace(without_query(client.url), "The store")
    if isinstance(error, TruncatedError):
        return QueryError(f"{said} None of it is sent. Ask for less.", Refusal.TOO_COSTLY)
    return QueryError(said, Refusal.FAILED if isinstance(error, RejectedError) else Refusal.BUSY)


def _dataset(client: Client, site_iris: SiteIris, query: Query) -> tuple[list[str], list[str]]:
    """The default and named graphs, never any but the site's own."""
    data, own = [data_graph(site_iris)], [site_iris.curation_graph]
    if query.has_dataset or _has("GRAPH", query.text):
        own += [row["g"].value for row in select(client, "SELECT ?g { ?s cap:archive ?g }", data)]
    if not query.has_dataset:
        return data, own
    nothing = [f"{site_iris.base}/#nothing"]  # an empty list would leave the choice to the store
    return (
        [graph for graph in query.default_graphs if graph in own] or nothing,
        [graph for graph in query.named_graphs if graph in own] or nothing,
    )


def _has(keyword: str, text: str) -> bool:
    return bool(re.search(_KEYWORD % keyword, skeleton(unescaped(text)), re.IGNORECASE))


def _checked(text: str, query: Query, base: str) -> Result:
    """Returns its result on an empty store. Only standard SPARQL that stays at home passes."""
    refuse_service(text, base)
    refuse_keyword("from", text, base, _NOT_HERE)
    if _has("SERVICE|FROM|DEFINE", text) or _OWN_FUNCTIONS.search(unescaped(text)):
        raise QueryError(_NOT_HERE)
    try:
        return ox.Store().query(text, base_iri=base, prefixes=PREFIXES)
    except SyntaxError as error:
        raise syntax_error(query.text, error) from None
    except RuntimeError as error:  # a function that is not SPARQL's
        raise QueryError(f"{error}.") from None


def _with_exact_division(text: str, base: str) -> str:
    """To Virtuoso 7 / 2 is 3, and 7 * 1.0 / 2 is 3.5. In a property path the latter won't parse."""
    for place in reversed(places_of("/", text)):
        changed = f"{text[:place]} * 1.0 {text[place:]}"
        with suppress(SyntaxError):
            ox.Store().query(changed, base_iri=base, prefixes=PREFIXES)
            text = changed
    return text


def _table(body: IO[bytes], on_nothing: Any, rewritten: IO[bytes]) -> tuple[Any, int]:
    """The result, with its columns in the order that the site itself gives, and its length."""
    result, rows = parse_table(body), 0
    if isinstance(result, ox.QueryBoolean):
        return result, 0
    if isinstance(on_nothing, ox.QueryBoolean):  # Virtuoso answers ASK with one row or none
        return ox.Store().query("ASK {}" if list(result) else "ASK { FILTER(false) }"), 0
    columns = on_nothing.variables
    rewritten.write(("\t".join(map(str, columns)) + "\n").encode())
    for row in result:
        line = "\t".join("" if row[name] is None else str(canonical(row[name])) for name in columns)
        rewritten.write(f"{line}\n".encode())
        rows += 1
    rewritten.seek(0)
    return ox.parse_query_results(rewritten, ox.QueryResultsFormat.TSV), rows


def _graph(body: IO[bytes], text: str) -> tuple[Any, int]:
    """The result, and the most rows that it can have taken."""
    store = ox.Store()  # which also puts literals in their canonical form
    body.seek(0)
    store.load(body, ox.RdfFormat.TURTLE)
    # With DESCRIBE the limit is on resources, and one triple can describe two.
    rows = len(store) * (2 if _has("DESCRIBE", text) else 1)
    return store.query("CONSTRUCT WHERE { ?s ?p ?o }"), rows
