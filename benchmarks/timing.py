"""Times a piece of work, and prints tables of results."""

import statistics
import time
from collections.abc import Callable, Sequence
from itertools import count

RUNS, MAX_SECONDS = 15, 5
_numbers = count()


def median_ms(work: Callable[[int], object], runs: int = RUNS) -> float:
    """Return the median time of `work` in milliseconds, after one run to warm up.

    Each run is passed a new number, so that its request can differ. Runs stop after MAX_SECONDS in
    all. If the warm-up alone takes that long, its time is the result.
    """
    times: list[float] = []
    while len(times) <= runs and sum(times) < MAX_SECONDS:
        started = time.perf_counter()
        work(next(_numbers))
        times.append(time.perf_counter() - started)
    return 1000 * statistics.median(times[1:] or times)


def show(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table under a heading."""

    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if cell >= 100 else f"{cell:.1f}" if cell >= 3 else f"{cell:.2f}"
        return f"{cell:,}" if isinstance(cell, int) else str(cell)

    lines = [columns, ["---"] + ["--:"] * (len(columns) - 1), *([text(c) for c in r] for r in rows)]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
