"""Publish hospital capacity as linked data.

The names in `__all__` are the whole Python API. Every other module may change in any release.
"""

import os
from typing import TYPE_CHECKING

from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.problems import Problem
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.site import Site
from cdc_ld.sparql.query import QueryError

if TYPE_CHECKING:
    import flask

__all__ = ["CdcLdError", "Problem", "QueryError", "RefusedError", "Site", "Summary", "create_app"]


def create_app(path: str | os.PathLike[str] | None = None) -> "flask.Flask":
    """The WSGI application of the site in `path`; by default CDC_LD_DATA, or ./cdc-ld-data."""
    from cdc_ld.web.app import build_app  # commands that serve nothing need not load Flask

    return build_app(path)
