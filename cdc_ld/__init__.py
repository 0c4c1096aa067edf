"""A library that publishes hospital capacity as linked data.

Publish a file, and then query the site:

    import cdc_ld

    site = cdc_ld.Site("capacity")
    summary = site.publish("beds.csv", skip_invalid=True)
    print(summary.added, summary.refused)
    for row in site.query("SELECT ?beds { ?record schema:cvdNumBeds ?beds }"):
        print(row.beds)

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

    from cdc_ld.sparql.query_result import QueryResult

__all__ = [
    "CdcLdError",
    "Problem",
    "QueryError",
    "QueryResult",
    "RefusedError",
    "Site",
    "Summary",
    "create_app",
]


def __getattr__(name: str) -> object:
    if name != "QueryResult":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cdc_ld.sparql.query_result import QueryResult  # it needs rdflib, which is slow to load

    return QueryResult


def create_app(path: str | os.PathLike[str] | None = None) -> "flask.Flask":
    """Return a site as a Flask application, which any WSGI server can run.

    Args:
        path: The site's data folder. By default, the folder in the environment variable
            CDC_LD_DATA, or else ./cdc-ld-data.

    Returns:
        The application, with the settings from the folder's cdc-ld.toml and the environment.

    Raises:
        CdcLdError: A setting is invalid, or the folder holds no site, is damaged, or has a newer
            format. With the setting `endpoint`, the folder need not hold a site.
    """
    from cdc_ld.web.app import build_app  # commands that serve nothing need not load Flask

    return build_app(path)
