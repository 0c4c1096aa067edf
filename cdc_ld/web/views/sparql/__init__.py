"""The SPARQL endpoint and its query page."""

from cdc_ld.web.views.sparql.endpoint import blueprint

__all__ = ["blueprint"]
