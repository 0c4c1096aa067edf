"""Loads new triples into a draft on background threads, while the caller produces more."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import pyoxigraph as ox

from cdc_ld.store.draft import Draft

# The bulk loader needs about seven times a chunk's size in memory.
CHUNK_BYTES = 64 << 20
# Below this a transaction is quicker than the bulk loader, and leaves fewer files.
_BULK_BYTES = 1 << 20
_THREADS = 2


def load(store: ox.Store, lines: str | bytes, graph: ox.NamedNode | None = None) -> None:
    """Load N-Triples into a store, with the bulk loader if they are large."""
    method = store.bulk_load if len(lines) > _BULK_BYTES else store.load
    # `lenient` skips checking the IRIs, which cdc-ld built itself.
    method(lines, ox.RdfFormat.N_TRIPLES, to_graph=graph, lenient=True)


class Loader:
    """Buffers N-Triples, and loads them into a draft in large chunks."""

    def __init__(self, draft: Callable[[], Draft]) -> None:
        """Set up the loader. It calls `draft` only when it has a chunk to load."""
        self.size = 0
        self._draft = draft
        self._chunk: list[str] = []
        self._chunk_size = 0
        self._threads = ThreadPoolExecutor(_THREADS)
        self._loading: deque[Future[None]] = deque()

    def add(self, lines: str) -> None:
        """Buffer these lines, and start to load the buffer if it is full."""
        self._chunk.append(lines)
        self._chunk_size += len(lines)
        self.size += len(lines)
        # The first chunks are small, so that a small import keeps both cores busy too.
        if self._chunk_size >= min(CHUNK_BYTES, max(4 * _BULK_BYTES, self.size * 3 // 4)):
            self._start(self._chunk)
            self._chunk, self._chunk_size = [], 0

    def finish(self) -> None:
        """Load the rest of the buffer, and wait until every chunk is loaded."""
        # Divide the rest among the threads, so that no core is idle at the end.
        shares = _THREADS if self._chunk_size > 4 * _BULK_BYTES else 1
        for share in range(shares):
            self._start(self._chunk[share::shares])
        self._chunk = []
        while self._loading:
            self._loading.popleft().result()

    def close(self) -> None:
        """Cancel the chunks that have not started, and wait for the threads to end."""
        self._threads.shutdown(cancel_futures=True)
        self._loading.clear()

    def _start(self, chunk: list[str]) -> None:
        if len(self._loading) >= _THREADS:
            self._loading.popleft().result()
        draft, content = self._draft(), "".join(chunk)
        self._loading.append(self._threads.submit(lambda: load(draft.store, content)))
