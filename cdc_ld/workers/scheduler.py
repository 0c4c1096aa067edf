"""Schedules jobs fairly among clients."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cdc_ld.model.errors import BusyError


@dataclass(eq=False, slots=True)
class _Ticket:
    """One job's request for a slot, which is either granted or refused."""

    decided: threading.Event = field(default_factory=threading.Event)
    has_slot: bool = False


class Scheduler:
    """Shares a fixed number of slots among clients, with a bounded queue and a bounded wait.

    A free slot goes to the waiting client that has the fewest jobs running. One client may use
    every slot, but then there is one extra slot for the others.
    """

    def __init__(self, slots: int, max_waiting: int, max_wait_seconds: float) -> None:
        self._slots = slots
        self._max_waiting = max_waiting
        self._max_wait_seconds = max_wait_seconds
        self._lock = threading.Lock()
        self._running: Counter[str] = Counter()
        self._queues: dict[str, list[_Ticket]] = {}
        """The tickets of each waiting client. A client that gets a slot moves to the end."""
        self.running = self.waiting = 0
        self.on_change: Callable[[int, int], None] = lambda running, waiting: None
        """Is called with the numbers of running and waiting jobs whenever they change."""

    @contextmanager
    def slot(self, client: str) -> Iterator[None]:
        """Wait for a slot, and hold it for the block. Raise BusyError if none is granted."""
        ticket = _Ticket()
        with self._lock:
            self._queues.setdefault(client, []).append(ticket)
            self.waiting += 1
            self._dispatch()
        try:
            if not (ticket.decided.wait(self._max_wait_seconds) and ticket.has_slot):
                raise BusyError("The site is busy with other requests. Try again shortly.")
            yield
        finally:
            with self._lock:
                if ticket.has_slot:
                    self._running -= Counter([client])
                    self.running -= 1
                elif not ticket.decided.is_set():
                    self._decide(client, ticket, has_slot=False)
                self._dispatch()

    def has_every_slot(self, client: str) -> bool:
        """Return whether this client's jobs fill all the regular slots."""
        return self._running[client] >= self._slots

    def _dispatch(self) -> None:
        """Grant the free slots, and then refuse one job if the queue is over its limit."""
        while self._queues:
            client = min(self._queues, key=lambda each: self._running[each])
            if not self._has_slot_for(client):
                break
            self._queues[client] = self._queues.pop(client)
            self._decide(client, self._queues[client][0], has_slot=True)
        if self.waiting > self._max_waiting:  # refuse the busiest client's newest job
            client = max(reversed(self._queues), key=self._demand)
            self._decide(client, self._queues[client][-1], has_slot=False)
        self.on_change(self.running, self.waiting)

    def _has_slot_for(self, client: str) -> bool:
        """Return whether a regular slot, or the extra one, is free for this client."""
        gets_extra_slot = len(self._running) == 1 and client not in self._running
        return self.running < self._slots + gets_extra_slot

    def _demand(self, client: str) -> int:
        """Return how many jobs a client has, running and waiting."""
        return self._running[client] + len(self._queues[client])

    def _decide(self, client: str, ticket: _Ticket, has_slot: bool) -> None:
        self._queues[client].remove(ticket)
        if not self._queues[client]:
            del self._queues[client]
        self.waiting -= 1
        if has_slot:
            self._running[client] += 1
            self.running += 1
        ticket.has_slot = has_slot
        ticket.decided.set()
