"""Runs a query on Oxigraph, rewritten wherever Oxigraph would give a wrong answer."""

from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra.nodes import ParsedQuery
from cdc_ld.algebra.serializer import serialize
from cdc_ld.sparql.rewriting import extensions
from cdc_ld.sparql.rewriting.expressions import with_right_expressions
from cdc_ld.sparql.rewriting.patterns import with_right_patterns


def on_oxigraph(
    store: ox.Store, query: ParsedQuery, **dataset: Any
) -> ox.QuerySolutions | ox.QueryBoolean | ox.QueryTriples:
    """Return the result of a query that has passed the guard. `dataset` overrides its FROM."""

    def named_graphs() -> list[ox.NamedNode]:
        stored = query.named_graphs if query.has_dataset else store.named_graphs()
        listed = dict.fromkeys(dataset.get("named_graphs", stored))
        return [graph for graph in listed if isinstance(graph, ox.NamedNode)]

    return store.query(
        serialize(with_right_expressions(with_right_patterns(query, named_graphs))),
        custom_functions=extensions.FUNCTIONS,
        custom_aggregate_functions=extensions.AGGREGATES,
        **dataset,
    )
