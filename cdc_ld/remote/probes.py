"""Tests that a store gives literals back as it got them.

Some stores convert every time to UTC, or drop its zone. A report would then be shown with the
wrong time of day, or on the wrong day, so cdc-ld refuses such a store. The mirror keeps a few
literals beside its state, and both the mirror and the replicas read them back.
"""

import pyoxigraph as ox

from cdc_ld.algebra.nodes import typed
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import SCHEMA, XSD
from cdc_ld.remote.client import Client, RejectedError, without_query
from cdc_ld.remote.rows import select
from cdc_ld.remote.state import state_graph
from cdc_ld.remote.steps import Addition, Check, Update, about

_PROBES = {
    "west": typed("2020-05-29T20:15:30-05:00", XSD.dateTime),
    "east": typed("2020-05-30T06:45:30+05:30", XSD.dateTime),
    "utc": typed("2020-05-30T01:15:30Z", XSD.dateTime),
    "local": typed("2020-05-30T01:15:30", XSD.dateTime),
    "day": typed("2020-05-29", XSD.date),
    "count": typed("125", XSD.integer),
    "mean": typed("60.3", XSD.decimal),
}


class UnfaithfulStoreError(RejectedError):
    """The store changes the values that it holds."""


def probe_steps(site_iris: SiteIris) -> tuple[Update, Addition]:
    """Return the steps that write the probes afresh, in the same way as the data is written."""
    graph, probes = state_graph(site_iris), _probes(site_iris)
    pattern = about(graph, probes)
    lines = [f"<{iri}> <{SCHEMA.value}> {term} .\n" for iri, term in probes.items()]
    return (
        Update(f"DELETE WHERE {{ GRAPH <{graph}> {{ ?s <{SCHEMA.value}> ?o }} }}"),
        Addition({graph: lines}, [Check(pattern, len(lines))]),
    )


def check_probes(client: Client, site_iris: SiteIris) -> bool:
    """Raise UnfaithfulStoreError if a probe has changed. Return whether the store has any.

    A mirror that an earlier release wrote has none.
    """
    probes = _probes(site_iris)
    rows = select(client, f"SELECT ?s ?o {{ {about(state_graph(site_iris), probes)} }}")
    _compare(client, [(probes[row["s"].value], row["o"]) for row in rows])
    return bool(rows)


def has_probes(client: Client, site_iris: SiteIris) -> bool:
    """Return whether a site's mirror has the probes, whatever their values."""
    pattern = about(state_graph(site_iris), _probes(site_iris))
    return bool(select(client, f"SELECT ?s {{ {pattern} }}"))


def check_echo(client: Client) -> None:
    """Raise UnfaithfulStoreError if the store changes a time that a query only hands to it."""
    sent = _PROBES["west"]
    rows = select(client, f"SELECT ?o {{ VALUES ?o {{ {sent} }} }}")
    _compare(client, [(sent, row["o"]) for row in rows])


def _probes(site_iris: SiteIris) -> dict[str, ox.Literal]:
    return {f"{state_graph(site_iris)}-{name}": term for name, term in _PROBES.items()}


def _compare(client: Client, pairs: list[tuple[ox.Literal, object]]) -> None:
    for sent, received in pairs:
        if received != sent:
            is_time = sent.datatype.value in (XSD.dateTime, XSD.date)
            raise UnfaithfulStoreError(
                f"The store at {without_query(client.url)} does not keep "
                f"{'time zones' if is_time else 'numbers'} as they are written: it returns "
                f"{received} for {sent}. Reports would be shown wrongly, so cdc-ld does not use "
                "this store. Use another, such as Virtuoso or Oxigraph."
            )
