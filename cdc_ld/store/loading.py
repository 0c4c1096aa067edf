"""Loads new triples into a draft in large pieces, on other threads, while more are being made."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import pyoxigraph as ox

from cdc_ld.store.draft import Draft

# The bulk loader takes some seven times a piece's size in memory.
PIECE_BYTES = 64 << 20
# Below this a transaction is quicker than the bulk loader, and leaves fewer files.
_BULK_BYTES = 1 << 20
_THREADS = 2


def load(store: ox.Store, lines: str | bytes, graph: ox.NamedNode | None = None) -> None:
    method = store.bulk_load if len(lines) > _BULK_BYTES else store.load
    # Lenient skips a second check of IRIs that we made ourselves.
    method(lines, ox.RdfFormat.N_TRIPLES, to_graph=graph, lenient=True)


class Loader:
    def __init__(self, draft: Callable[[], Draft]) -> None:
        """`draft` is called only when there is a piece to load."""
        self.size = 0
        self._draft = draft
        self._piece: list[str] = []
        self._piece_size = 0
        self._threads = ThreadPoolExecutor(_THREADS)
        self._loading: deque[Future[None]] = deque()

    def add(self, lines: str) -> None:
        self._piece.append(lines)
        self._piece_size += len(lines)
        self.size += len(lines)
        # The first pieces are small, so that a small import keeps both cores busy too.
        if self._piece_size >= min(PIECE_BYTES, max(4 * _BULK_BYTES, self.size * 3 // 4)):
            self._start(self._piece)
            self._piece, self._piece_size = [], 0

    def finish(self) -> None:
        # What is left is shared out, so that no core idles at the end.
        shares = _THREADS if self._piece_size > 4 * _BULK_BYTES else 1
        for share in range(shares):
            self._start(self._piece[share::shares])
        self._piece = []
        while self._loading:
            self._loading.popleft().result()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        self._loading.clear()

    def _start(self, piece: list[str]) -> None:
        if len(self._loading) >= _THREADS:
            self._loading.popleft().result()
        draft, content = self._draft(), "".join(piece)
        self._loading.append(self._threads.submit(lambda: load(draft.store, content)))
