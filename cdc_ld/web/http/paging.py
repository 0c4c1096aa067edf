"""Splits a long list into pages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from flask import request
from werkzeug.exceptions import NotFound

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Page(Generic[T]):
    """One page of a list: its items and number, the last page's number, and the list's length."""

    items: Sequence[T]
    number: int
    last: int
    total: int


def paged(items: Sequence[T], size: int = 50) -> Page[T]:
    """Return the page that the request's `page` parameter asks for, or raise a 404 error."""
    last = max(1, -(-len(items) // size))
    number = request.args.get("page", type=int) if "page" in request.args else 1
    if number is None or not 1 <= number <= last:
        raise NotFound(f"There is no such page of this list. It has pages 1 to {last}.")
    return Page(items[(number - 1) * size : number * size], number, last, len(items))
