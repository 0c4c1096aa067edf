"""Runs a query in a replica, on a temporary snapshot of the triples that the query can match.

The main server's own engines then compute the answer, so no fault of the store can change it.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import walk
from cdc_ld.columnar.catalog import spill_prefix
from cdc_ld.model.dates import utc_now
from cdc_ld.remote.extract import Extract
from cdc_ld.remote.needs import needs
from cdc_ld.remote.scope import is_plain
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.evaluate import Result, evaluated_algebra
from cdc_ld.sparql.query import Query
from cdc_ld.store.draft import Draft
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_update import rebuild_tables


@contextmanager
def from_extract(
    extract: Extract, query: Query, parsed: n.ParsedQuery, settings: Settings
) -> Iterator[Result]:
    """Fill an empty extract for a query, and yield the query's result."""
    extract.fetch(needs(parsed))
    if not all(is_plain(node) for node in walk(parsed) if isinstance(node, n.Graph)):
        extract.fetch_graph_names()  # such a pattern can match a graph without any of its triples
    if parsed.form == "DESCRIBE":
        extract.fetch_subjects(_described(extract, query, parsed, settings))
    with _result(extract, query, parsed, settings) as result:
        yield result


def _described(
    extract: Extract, query: Query, parsed: n.ParsedQuery, settings: Settings
) -> list[str]:
    """Return the IRIs that a DESCRIBE query asks about."""
    terms: set[Any] = set(parsed.described)
    shown = [item.variable for item in parsed.select.projection]
    if wanted := [variable for variable in shown if variable in terms or not terms]:
        rows: Any
        selecting = replace(parsed, form="SELECT", described=())
        with _result(extract, query, selecting, settings) as rows:
            terms |= {row[variable] for row in rows for variable in wanted}
    return sorted(term.value for term in terms if isinstance(term, ox.NamedNode))


@contextmanager
def _result(
    extract: Extract, query: Query, parsed: n.ParsedQuery, settings: Settings
) -> Iterator[Result]:
    # The pool removes the folders that have this prefix if it has to kill the process.
    prefix = spill_prefix(os.getpid())
    with tempfile.TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True) as scratch:
        with closing(Draft(Path(scratch, "snapshot"), None)) as draft:
            extract.copy_to(draft.store)
            rebuild_tables(draft.store, extract.iris, Path(scratch), draft.path)
            draft.finalize(0, extract.iris.base, utc_now())
        snapshot, max_bytes = Snapshot(draft.path), settings.max_result_mb * MB
        with evaluated_algebra(snapshot, query, parsed, settings, max_bytes) as done:
            yield done.result
