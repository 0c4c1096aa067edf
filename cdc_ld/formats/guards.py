"""Cheap checks that refuse a document which would crash its parser, or keep it busy for long."""

from collections.abc import Iterator
from contextlib import contextmanager

from cdc_ld.model.errors import UnreadableError

MAX_DEPTH = 64
"""How deeply JSON and Turtle may nest."""

MAX_IRI_LENGTH = 2000
"""The longest base IRI, or term of a JSON-LD context."""

HARMLESS_NODES = 250_000
"""So few elements, objects or triples are read in seconds, whatever they are."""

_MIN_JSON_BYTES_PER_NODE = 8
_MAX_IDENTIFIERS = 100


def too_deep(name: str, limit: int = MAX_DEPTH) -> UnreadableError:
    """Return the error for a document that nests more than `limit` levels."""
    return UnreadableError(name, "too-large", f"it nests more than {limit} levels deep.")


def check_identifiers(name: str, count: int) -> None:
    """Raise `UnreadableError` if one place has too many identifiers. They are compared in pairs."""
    if count > _MAX_IDENTIFIERS:
        reason = f"a place has more than {_MAX_IDENTIFIERS} identifiers. Keep those that name it."
        raise UnreadableError(name, "too-large", reason)


def refuse_dense(name: str, nodes: int, noun: str, size: int, min_bytes_each: int) -> None:
    """Raise `UnreadableError` if a document has very many nodes, too small to hold reports.

    Time and memory depend on the number of nodes, so a limit on bytes alone allows too much.
    """
    if nodes > (limit := max(HARMLESS_NODES, size // min_bytes_each)):
        raise UnreadableError(
            name,
            "too-large",
            f"it has more than {limit:,} {noun}, the limit for a file of its size. Remove those "
            "that are empty or hold no report.",
        )


def refuse_dense_json(name: str, text: str) -> None:
    """Raise `UnreadableError` if a JSON text is little but brackets."""
    if len(text) > HARMLESS_NODES:
        nodes = text.count("{") + text.count("[")
        refuse_dense(name, nodes, "objects and lists", len(text), _MIN_JSON_BYTES_PER_NODE)


@contextmanager
def exhaustion_as_too_large(name: str) -> Iterator[None]:
    """Raise `UnreadableError` if reading this file uses up Python's stack or the memory."""
    try:
        yield
    except RecursionError:
        raise UnreadableError(name, "too-large", "it is nested too deeply to be read.") from None
    except MemoryError:
        reason = "it needs more memory than there is. Split it."
        raise UnreadableError(name, "too-large", reason) from None
