"""How a figure is taken, and how it is shown."""

import statistics
import time
from collections.abc import Callable, Sequence
from itertools import count

RUNS, PATIENCE_SECONDS = 15, 5
_numbers = count()


def median_ms(work: Callable[[int], object], runs: int = RUNS) -> float:
    """After one run to warm up. Each run gets a number of its own, to make its request differ.

    What is slow is run only until patience ends; if the warm-up ends it, that is the figure.
    """
    times: list[float] = []
    while len(times) <= runs and sum(times) < PATIENCE_SECONDS:
        started = time.perf_counter()
        work(next(_numbers))
        times.append(time.perf_counter() - started)
    return 1000 * statistics.median(times[1:] or times)


def show(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As a Markdown table."""

    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if cell >= 100 else f"{cell:.1f}" if cell >= 3 else f"{cell:.2f}"
        return f"{cell:,}" if isinstance(cell, int) else str(cell)

    lines = [columns, ["---"] + ["--:"] * (len(columns) - 1), *([text(c) for c in r] for r in rows)]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
