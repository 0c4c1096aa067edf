"""Runs a user's query on a remote store, behind the same guard and within the site's own graphs."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

import pyoxigraph as ox

from cdc_ld.model.addresses import Addresses
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.remote.client import (
    GRAPH,
    TABLE,
    Client,
    CutShortError,
    RejectedError,
    UnavailableError,
)
from cdc_ld.remote.rows import canonical, select, with_prefixes
from cdc_ld.remote.state import data_graph
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.evaluate import Evaluation
from cdc_ld.sparql.guard import refuse_service, syntax_error
from cdc_ld.sparql.query import Query, QueryError, Refusal
from cdc_ld.sparql.tokens import skeleton, unescaped, with_http_schema_iris

# The store's parser is not ours, so these are looked for in more of the text than ours would.
_KEYWORD = r"(?<![\w?$:/#-])(%s)(?![\w:-])"
_OWN_FUNCTIONS = re.compile(r"\b(bif|sql):|openlinksw\.com", re.IGNORECASE)
_client = cache(Client)


@contextmanager
def forwarded(addresses: Addresses, query: Query, settings: Settings) -> Iterator[Evaluation]:
    client = _client(settings.endpoint, settings.query_timeout + 1)  # the pool ends us first
    text, base = with_http_schema_iris(query.text), f"{addresses.base}/"
    is_graph = _checked(text, query, base)
    with tempfile.TemporaryFile() as body, tempfile.TemporaryFile() as rewritten:
        try:
            accept, most = GRAPH if is_graph else TABLE, settings.max_result_mb * MB
            dataset = _dataset(client, addresses, query)
            based = "" if _has("BASE", text) else f"BASE <{base}> "
            client.query(based + with_prefixes(text), accept, body, *dataset, most)
            body.seek(0)
            yield Evaluation(_triples(body) if is_graph else _table(body, rewritten), "remote")
        except CutShortError as error:
            raise QueryError(
                f"{error} None of it is sent. Ask for less.", Refusal.TOO_COSTLY
            ) from None
        except RejectedError as error:
            raise QueryError(str(error).replace(client.url, "The store"), Refusal.FAILED) from None
        except (UnavailableError, SyntaxError) as error:
            message = str(error).replace(client.url, "The store")
            raise QueryError(f"There is no whole answer. {message}", Refusal.BUSY) from None


def _dataset(client: Client, addresses: Addresses, query: Query) -> tuple[list[str], list[str]]:
    """The default and named graphs, never any but the site's own."""
    data, own = [data_graph(addresses)], [addresses.curation_graph]
    if query.has_dataset or _has("GRAPH", query.text):
        own += [row["g"].value for row in select(client, "SELECT ?g { ?s cap:archive ?g }", data)]
    if not query.has_dataset:
        return data, own
    nothing = [f"{addresses.base}/#nothing"]  # an empty list would leave the choice to the store
    return (
        [graph for graph in query.default_graphs if graph in own] or nothing,
        [graph for graph in query.named_graphs if graph in own] or nothing,
    )


def _has(keyword: str, text: str) -> bool:
    return bool(re.search(_KEYWORD % keyword, skeleton(unescaped(text)), re.IGNORECASE))


def _checked(text: str, query: Query, base: str) -> bool:
    """Returns whether the result is a graph. Only standard SPARQL that stays at home passes."""
    refuse_service(text, base)
    if _has("SERVICE|FROM|DEFINE", text) or _OWN_FUNCTIONS.search(unescaped(text)):
        raise QueryError(
            "SERVICE, FROM and the store's own functions are not allowed here. To choose a graph, "
            "use GRAPH or the parameter default-graph-uri."
        )
    try:
        on_nothing = ox.Store().query(text, base_iri=base, prefixes=PREFIXES)
    except SyntaxError as error:
        raise syntax_error(query.text, error) from None
    except RuntimeError as error:  # a function that is not SPARQL's
        raise QueryError(f"{error}.") from None
    return isinstance(on_nothing, ox.QueryTriples)


def _table(body: IO[bytes], rewritten: IO[bytes]) -> Any:
    result: Any = ox.parse_query_results(body, ox.QueryResultsFormat.JSON)
    if isinstance(result, ox.QueryBoolean):
        return result
    if [variable.value for variable in result.variables] == ["__ASK_RETVAL"]:  # Virtuoso's ASK
        return ox.Store().query("ASK {}" if list(result) else "ASK { FILTER(false) }")
    rewritten.write(("\t".join(map(str, result.variables)) + "\n").encode())
    for row in result:
        line = "\t".join("" if term is None else str(canonical(term)) for term in row)
        rewritten.write(f"{line}\n".encode())
    rewritten.seek(0)
    return ox.parse_query_results(rewritten, ox.QueryResultsFormat.TSV)


def _triples(body: IO[bytes]) -> Any:
    store = ox.Store()  # which also puts literals in their canonical form
    store.load(body, ox.RdfFormat.TURTLE)
    return store.query("CONSTRUCT WHERE { ?s ?p ?o }")
