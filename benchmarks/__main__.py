"""Runs every benchmark, and prints its tables. Nothing else should run meanwhile."""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median_low

import requests

from benchmarks import importing, load, measure, mirroring, peers, research, shapes
from benchmarks.data import SIZES, generate
from benchmarks.queries import FOLDER, Endpoint, example_queries, queries_in
from benchmarks.timing import median_ms, show
from cdc_ld import Site
from cdc_ld.settings import MB
from cdc_ld.store.folder import DataFolder
from tests import stores
from tests.support import serving

PAGES = (
    *("/", "/hospitals", "/hospitals?sort=icu", "/hospitals?q=hospital+50", "/hospitals/10500"),
    *("/hospitals/10500/records/2020-04-03", "/downloads", "/catalog", "/sparql", "/submissions/1"),
)
PARTS = [*SIZES, "shapes", "measure", "load", "mirror"]
_RDFLIB_SECONDS = 10


def main() -> None:
    """Run the parts that the command line names, and exit with an error if any found a fault."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help="by default, all")
    parser.add_argument("--queries", type=Path, default=FOLDER / "core", help="a folder")
    parser.add_argument("--scratch", type=Path, help="needs 15 GB for the large size")
    parser.add_argument("--shapes-size", choices=["base", "large"], default="base")
    parser.add_argument("--load-size", choices=SIZES, default="base")
    parser.add_argument("--load-seconds", type=float, default=60)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}; there are {', '.join(PARTS)}")
    queries = queries_in(arguments.queries)
    if not queries:
        print(f"There are no queries in {arguments.queries}; only the examples are timed.")
    faults = []
    for part in arguments.parts:
        with tempfile.TemporaryDirectory(prefix="cdc-ld-bench-", dir=arguments.scratch) as scratch:
            if part == "measure":
                seconds = measure.run(Path(scratch))["seconds"]
                rows = [[size, s, s / min(seconds.values())] for size, s in seconds.items()]
                show("The SANER measure", ["encounters", "s", "times the first"], rows)
            elif part == "shapes":
                faults += shapes.run(Path(scratch), SIZES[arguments.shapes_size])
            elif part == "load":
                size = SIZES[arguments.load_size]
                faults += load.run(Path(scratch), size, arguments.load_seconds)
            elif part == "mirror":
                mirroring.run(Path(scratch))
            else:
                faults += _at_size(part, queries, Path(scratch))
    sys.exit("\n".join(faults) or 0)


def _at_size(name: str, core: dict[str, str], scratch: Path) -> list[str]:
    """Time imports, queries and pages at one size, and return the faults."""
    records, site = f"{SIZES[name].records:,} records", scratch / "site"
    files = generate(scratch, SIZES[name])
    # One run of the small import is too short to be steady.
    folders = [site, *(scratch / f"again-{n}" for n in range(4 if name == "small" else 0))]
    seconds, memory = median_low(
        importing.in_own_process(importing.cdc_ld_import, p, files[0]) for p in folders
    )
    Site(site).publish(files[1])
    rows = [["cdc-ld import", seconds, memory, 1.0]]
    triples = importing.dump(site, scratch / "triples")
    baselines = {
        "small": [("rdflib and pySHACL", importing.rdflib_with_pyshacl, files[0])],
        "base": [("Oxigraph bulk_load", importing.bulk_load, scratch / "bare", triples)],
    }
    for label, *work in baselines.get(name, ()):
        theirs, their_memory = importing.in_own_process(*work)
        rows.append([label, theirs, their_memory, theirs / seconds])
    show(f"Import, {records}", ["", "s", "peak MB", "times ours"], rows)
    print(f"\nThe data folder takes {load.disk_bytes(site) / MB:,.0f} MB.")

    # The Oxigraph server gets a copy of our own store: the same engine, over the same files.
    DataFolder(site).current().copy_to(scratch / "oxigraph")
    with ExitStack() as stack:
        ours = stack.enter_context(serving(site, "--no-cache", query_timeout=900)).url
        cached = Endpoint(stack.enter_context(serving(site)).url + "/sparql")
        others = {
            "Oxigraph": Endpoint(stack.enter_context(stores.oxigraph(scratch / "oxigraph/graph")))
        }
        virtuoso = stack.enter_context(peers.virtuoso(scratch, scratch / "triples"))
        others["Virtuoso"] = Endpoint(virtuoso, is_virtuoso=True)
        all_agree, ratios = _queries(records, core, Endpoint(f"{ours}/sparql"), cached, others)
        _pages(records, ours)
        if name == "small":
            all_agree &= _on_rdflib(records, core, Endpoint(f"{ours}/sparql"), triples)
    faults = [] if all_agree else [f"The endpoints did not all give the same rows at {records}."]
    wider = queries_in(FOLDER / "research")
    if name == "base":
        start = partial(peers.loaded_virtuoso, scratch)
        faults += research.against_virtuoso(records, site, wider, start, ratios)
    elif name == "large":
        faults += research.within_limits(records, site, wider)
    one = importing.one_record(site, scratch)
    rows = [[label, ms, ms / one["bare"]] for label, ms in one.items()]
    show(f"Publishing one record into {records}", ["", "ms", "times bare"], rows)
    return faults


def _queries(
    records: str,
    core: dict[str, str],
    ours: Endpoint,
    cached: Endpoint,
    others: dict[str, Endpoint],
) -> tuple[bool, list[float]]:
    """Print each query's time on each endpoint.

    Return whether their rows agreed, and our time divided by Virtuoso's for each core query.
    """
    rows, totals, all_agree, to_virtuoso = [], [0.0] * (1 + len(others)), True, []
    for name, query in (core | example_queries()).items():
        times = [endpoint.time(query) for endpoint in (ours, *others.values())]
        differing = [peer for peer, endpoint in others.items() if endpoint.rows() != ours.rows()]
        all_agree &= not differing
        if name in core:
            totals = [total + time for total, time in zip(totals, times, strict=True)]
            to_virtuoso.append(times[0] / times[-1])
        agreement = f"NO: {', '.join(differing)}" if differing else ours.rows().total()
        engine = ours.last.headers.get("Cdc-Ld-Engine", "")
        ratios = [time / times[0] for time in times[1:]]
        rows.append([name, engine, agreement, *times, *ratios, cached.time(query, is_varied=False)])
    if core:
        ratios = [total / totals[0] for total in totals[1:]]
        rows.insert(len(core), [f"all {len(core)} above", "", "", *totals, *ratios, ""])
    columns = [
        "",
        "engine",
        "equal rows",
        "cdc-ld",
        *others,
        *(f"{peer} / ours" for peer in others),
    ]
    show(f"Queries in ms, {records}", [*columns, "ours, cached"], rows)
    return all_agree, to_virtuoso


def _on_rdflib(records: str, core: dict[str, str], ours: Endpoint, triples: list[Path]) -> bool:
    """Print each query's time on rdflib-endpoint, and return whether its rows agreed with ours.

    It runs separately, because it cannot stop a slow query and has to be restarted after one.
    """
    rows, all_agree, waiting = [], True, dict(core)
    while waiting:
        with peers.rdflib_endpoint(triples) as url:
            theirs = Endpoint(url, timeout=_RDFLIB_SECONDS)
            for name in list(waiting):
                query = waiting.pop(name)
                our_time = ours.time(query)
                try:
                    their_time = theirs.time(query)
                except requests.Timeout:
                    rows.append([name, "", our_time, f"over {_RDFLIB_SECONDS} s", ""])
                    break
                is_equal = theirs.rows() == ours.rows()
                all_agree &= is_equal
                agreement = ours.rows().total() if is_equal else "NO"
                rows.append([name, agreement, our_time, their_time, their_time / our_time])
    show(
        f"Queries in ms, {records}", ["", "equal rows", "cdc-ld", "rdflib-endpoint", "ratio"], rows
    )
    return all_agree


def _pages(records: str, url: str) -> None:
    with requests.Session() as session:
        session.headers["Accept"] = "text/html"

        def time(path: str) -> float:
            return median_ms(lambda _: session.get(url + path).raise_for_status())

        show(f"Pages with the cache off, {records}", ["", "ms"], [[p, time(p)] for p in PAGES])


if __name__ == "__main__":
    main()
