"""Sets up Jinja: where templates are found, and the filters and globals that they may use."""

from flask import Flask
from jinja2 import ChoiceLoader, FileSystemLoader, PrefixLoader, StrictUndefined
from werkzeug.local import LocalProxy

from cdc_ld.files import PACKAGE
from cdc_ld.kinds.registry import KINDS, split_report_iri
from cdc_ld.model.dates import utc_now
from cdc_ld.web.data.flags import has_flags, named_rules
from cdc_ld.web.data.freshness import freshness
from cdc_ld.web.data.indicators import ALL_SERIES, INDICATORS
from cdc_ld.web.data.status_board import has_board
from cdc_ld.web.render import filters
from cdc_ld.web.render.assets import asset
from cdc_ld.web.render.links import link, local, short_iri
from cdc_ld.web.state import WebState


def register(app: Flask, site: WebState) -> None:
    """Give the application its templates. A kind's own are found as `{kind}/report.html`."""
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    environment = app.jinja_env
    own = {name: FileSystemLoader(kind.folder / "templates") for name, kind in KINDS.items()}
    shared = FileSystemLoader(PACKAGE / "web" / "templates")
    environment.loader = ChoiceLoader([shared, PrefixLoader(own)])
    environment.filters.update(filters.FILTERS, short_iri=short_iri)
    environment.tests["old"] = lambda day: filters.days_since(day) > site.settings.stale_days
    for kind in KINDS.values():
        environment.globals.update(kind.template_globals)
    environment.globals.update(
        link=link,
        local=local,
        asset=asset,
        site=site,
        settings=LocalProxy(lambda: site.settings),
        has_board=has_board,
        has_flags=has_flags,
        named_rules=named_rules,
        kind_of=lambda iri: split_report_iri(iri)[1],
        freshness=freshness,
        utc_now=utc_now,
        ALL_SERIES=ALL_SERIES,
        INDICATORS=INDICATORS,
        KINDS=KINDS,
    )
