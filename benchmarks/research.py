"""Times the research queries on cdc-ld and on Virtuoso, and checks them against the targets."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from statistics import geometric_mean

import requests

from benchmarks.queries import Endpoint
from benchmarks.timing import show
from tests.support import serving

LIMIT_SECONDS = 10
_MAX_MEAN_RATIO, _MAX_RATIO = 0.5, 5
_VIRTUOSO_SECONDS = 30

Timing = tuple[float, object]
"""A query's milliseconds and its rows. The time is infinite if there was no answer."""


def _timed(endpoint: Endpoint, query: str) -> Timing:
    try:
        return endpoint.time(query), endpoint.rows()
    except requests.HTTPError:
        return math.inf, "refused"
    except requests.Timeout:
        return math.inf, f"over {_VIRTUOSO_SECONDS} s"


def _side_by_side(
    site: Path, queries: dict[str, str], start_virtuoso: Callable[[], AbstractContextManager[str]]
) -> tuple[dict[str, Timing], dict[str, Timing]]:
    """Return our timings and Virtuoso's. They alternate, because a machine's speed drifts."""
    ours, theirs = {}, {}
    with serving(site, "--no-cache", query_timeout=LIMIT_SECONDS) as server:
        own = Endpoint(f"{server.url}/sparql")
        while waiting := [name for name in queries if name not in theirs]:
            with start_virtuoso() as url:  # again after a query that it would go on running
                peer = Endpoint(url, is_virtuoso=True, timeout=_VIRTUOSO_SECONDS)
                for name in waiting:
                    ours[name], theirs[name] = (_timed(each, queries[name]) for each in (own, peer))
                    if theirs[name] == (math.inf, f"over {_VIRTUOSO_SECONDS} s"):
                        break
    return ours, theirs


def within_limits(records: str, site: Path, queries: dict[str, str]) -> list[str]:
    """Print each query's time with the default limits, and return the faults."""
    with serving(site, "--no-cache") as server:
        endpoint = Endpoint(f"{server.url}/sparql")
        ours = {name: _timed(endpoint, query) for name, query in queries.items()}
    show(f"Research queries, {records}", ["", "ms"], [[n, ms] for n, (ms, _) in ours.items()])
    return [f"{name} passed a default limit." for name, (ms, _) in ours.items() if ms == math.inf]


def against_virtuoso(
    records: str,
    site: Path,
    queries: dict[str, str],
    start_virtuoso: Callable[[], AbstractContextManager[str]],
    core_ratios: list[float],
) -> list[str]:
    """Print each query's time on both servers, and return the targets that were missed."""
    ours, theirs = _side_by_side(site, queries, start_virtuoso)
    ratios = {n: ours[n][0] / theirs[n][0] for n in queries if theirs[n][0] < math.inf}
    rows: list[list[object]] = [
        [name, ms, theirs[name][0], ratios[name], "yes" if found == theirs[name][1] else "no"]
        if name in ratios
        else [name, ms, theirs[name][1], "", ""]
        for name, (ms, found) in ours.items()
    ]
    mean, every = geometric_mean(ratios.values()), [*ratios.values(), *core_ratios]
    rows.append([f"geometric mean of these {len(ratios)}", "", "", mean, ""])
    rows.append([f"with the core queries, {len(every)}", "", "", geometric_mean(every), ""])
    columns = ["", "cdc-ld", "Virtuoso", "ours / Virtuoso", "equal rows"]
    show(f"Research queries in ms, {records}", columns, rows)
    return [
        *(f"{n} passed the limit of {LIMIT_SECONDS} s." for n in ours if ours[n][0] == math.inf),
        *(f"{n} took {r:.1f} times Virtuoso's time." for n, r in ratios.items() if r > _MAX_RATIO),
        *([f"The research queries took {mean:.2f} of Virtuoso's time."] * (mean > _MAX_MEAN_RATIO)),
    ]
