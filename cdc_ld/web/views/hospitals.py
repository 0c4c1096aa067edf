"""The list of hospitals: searched, filtered, sorted and paged."""

from collections.abc import Iterable, Mapping

from flask import Blueprint, Response, request
from pyoxigraph import NamedNode

from cdc_ld.model.states import STATES
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.web.context import source
from cdc_ld.web.data.figures import Listing, directory, latest_values, recent_values, with_marks
from cdc_ld.web.data.indicators import BEDS, ICU, IndicatorValues
from cdc_ld.web.data.search import search_hospitals
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.http.paging import paged

blueprint = Blueprint("hospitals", __name__)
_SORTS = {indicator.name: indicator for indicator in (BEDS, ICU)}
_CURATION = "The named graph that marks the details which came from a directory or an edit."


@resource(blueprint, "/hospitals")
def hospitals(suffix: str | None) -> Response:
    """Return the hospitals that match the request's filters. Only the HTML is paged."""
    syntax = negotiate(suffix)
    chosen = {name: request.args.get(name, "").strip() for name in ("q", "state", "county", "sort")}
    everyone, latest = directory(), latest_values()
    in_state = [each for each in everyone if _matches(each.state, chosen["state"])]
    found = search_hospitals(
        [each for each in in_state if _matches(each.county, chosen["county"])], chosen["q"]
    )
    page = paged(_sorted(found, latest, chosen["sort"]))
    root, nodes = f"{source().iris.base}/hospitals", Nodes()
    shown = page.items if syntax == "html" else found
    for each in shown:
        describe(nodes, each.hospital, {"a": "schema:Hospital", "schema:name": each.name})
    members = [NamedNode(each.hospital) for each in shown]
    about = {"a": "schema:ItemList", "schema:numberOfItems": len(found)}
    describe(nodes, root, {**about, "schema:itemListElement": members})
    if syntax != "html":
        describe(nodes, source().iris.curation_graph, {"rdfs:comment": _CURATION})
    states = sorted({each.state for each in everyone if each.state})
    counties = {each.county.casefold(): each.county for each in in_state if each.county}
    return respond(
        syntax,
        nodes,
        root,
        "hospitals.html",
        lambda: {
            "page": page,
            "latest": _latest_of(page.items, latest),
            "chosen": chosen,
            "everyone": len(everyone),
            "states": {code: STATES.get(code, code) for code in states},
            # Across many states a county's name says little, and the list would be very long.
            "counties": sorted(counties.values(), key=str.casefold) if len(counties) < 300 else [],
        },
        selection=chosen,
    )


def _latest_of(
    listings: Iterable[Listing], latest: Mapping[str, IndicatorValues]
) -> dict[str, IndicatorValues]:
    reports = [latest[each.hospital] for each in listings if each.hospital in latest]
    return {report.hospital: report for report in with_marks(source(), reports)}


def _matches(value: str | None, wanted: str) -> bool:
    return not wanted or (value or "").casefold() == wanted.casefold()


def _sorted(
    listings: list[Listing], latest: Mapping[str, IndicatorValues], sort: str
) -> list[Listing]:
    if sort not in _SORTS:
        return listings

    recent = recent_values()

    def fullest_first(each: Listing) -> tuple[bool, bool, float]:
        share = latest[each.hospital].fullness(_SORTS[sort]) if each.hospital in latest else None
        return share is None, each.hospital not in recent, -(share or 0)

    return sorted(listings, key=fullest_first)
