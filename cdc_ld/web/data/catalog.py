"""Describes the site's data as a whole, in Schema.org, VoID and DCAT."""

from datetime import timedelta

from pyoxigraph import NamedNode

from cdc_ld.export.downloads import downloads_for
from cdc_ld.model.fields import CAP_IRI, SCHEMA_IRI
from cdc_ld.model.states import STATES
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.web.context import per_snapshot, source, state
from cdc_ld.web.data.figures import credible, directory, reporting, totals
from cdc_ld.web.data.indicators import ALL_SERIES, INDICATORS

_KEYWORDS = ["hospital capacity", "hospital beds", "intensive care", "ventilators", "COVID-19"]
_ABOUT = (
    "Bed, intensive care, ventilator and COVID-19 counts as hospitals reported them, checked "
    "against CDC's rules and published as linked data."
)
_MEDIA_TYPES = "https://www.iana.org/assignments/media-types/"


def description() -> str:
    """Return the site's description, in the 50 to 5,000 characters that Dataset Search requires.

    A description that is too short for Google gets a standard sentence added.
    """
    own = state().settings.description
    return (own if len(own) >= 50 else f"{own} {_ABOUT}".strip())[:5000]


site_downloads = per_snapshot(downloads_for)


def _period() -> tuple[object, object] | None:
    """Return the first and last days that the daily and weekly reports cover, up to today."""
    spans = [
        (min(days), max(days) + timedelta(days=series.step - 1))
        for series in ALL_SERIES
        if (days := credible(reporting(series)))
    ]
    return (min(s[0] for s in spans), max(s[1] for s in spans)) if spans else None


def _license() -> NamedNode | None:
    return NamedNode(state().settings.license) if state().settings.license else None


def schema_dataset() -> Nodes:
    """Return the site's description as a Schema.org Dataset."""
    data, settings = source(), state().settings
    home, nodes = f"{data.iris.base}/", Nodes()
    publisher = settings.publisher and describe(
        nodes, f"{home}#publisher", {"a": "schema:Organization", "schema:name": settings.publisher}
    )
    catalog = {"a": "schema:DataCatalog", "schema:name": f"{settings.title}: catalog"}
    variables = [
        describe(
            nodes,
            f"{home}#{field.name}",
            {
                "a": "schema:PropertyValue",
                "schema:name": field.label,
                "schema:description": field.definition,
                "schema:propertyID": field.iri,
            },
        )
        for series in ALL_SERIES
        for indicator in INDICATORS
        if reporting(series) and totals(series, indicator)
        for field in (series.fields[name] for name in (indicator.capacity, indicator.used) if name)
    ]
    files = [
        describe(
            nodes,
            f"{home}downloads#{download.name}",
            {
                "a": "schema:DataDownload",
                "schema:name": download.title,
                "schema:encodingFormat": download.media_type,
                "schema:contentUrl": NamedNode(f"{home}downloads/{download.name}"),
            },
        )
        for download in site_downloads()
    ]
    states = sorted({STATES[each.state] for each in directory() if each.state in STATES})
    period = _period()
    describe(
        nodes,
        data.iris.dataset,
        {
            "a": "schema:Dataset",
            "schema:name": settings.title,
            "schema:description": description(),
            "schema:url": NamedNode(home),
            "schema:identifier": data.iris.dataset,
            "schema:sameAs": NamedNode(f"{home}catalog"),
            "schema:keywords": _KEYWORDS,
            "schema:isAccessibleForFree": True,
            "schema:version": str(data.number),
            "schema:dateModified": data.modified,
            "schema:license": _license(),
            "schema:creator": publisher,
            "schema:publisher": publisher,
            "schema:temporalCoverage": period and f"{period[0]}/{period[1]}",
            "schema:spatialCoverage": "United States" if len(states) > 25 else states,
            "schema:measurementTechnique": "Generated" if settings.sample else "Hospitals' reports",
            "schema:variableMeasured": variables,
            "schema:distribution": files,
            "schema:includedInDataCatalog": describe(nodes, f"{home}catalog", catalog),
        },
    )
    return nodes


def _dublin_core(nodes: Nodes) -> dict[str, object]:
    data, settings = source(), state().settings
    agent = {"a": "foaf:Organization", "foaf:name": settings.publisher}
    return {
        "dcterms:title": settings.title,
        "dcterms:description": description(),
        "dcterms:modified": data.modified,
        "dcterms:license": _license(),
        "dcterms:publisher": settings.publisher
        and describe(nodes, f"{data.iris.base}/#publisher", agent),
    }


def _endpoint() -> NamedNode | None:
    return None if state().is_static else NamedNode(f"{source().iris.base}/sparql")


def void_dataset() -> Nodes:
    """Return the site's description as a VoID dataset, with the size of each main class."""
    site_iris, nodes = source().iris, Nodes()
    sizes = {f"{SCHEMA_IRI}Hospital": len(directory())}
    sizes |= {series.kind.rdf_class: sum(reporting(series).values()) for series in ALL_SERIES}
    partitions = [
        describe(
            nodes,
            f"{site_iris.base}/.well-known/void#class-{number}",
            {"void:class": NamedNode(rdf_class), "void:entities": size},
        )
        for number, (rdf_class, size) in enumerate(sizes.items(), 1)
    ]
    describe(
        nodes,
        site_iris.dataset,
        {
            "a": "void:Dataset",
            **_dublin_core(nodes),
            "foaf:homepage": NamedNode(f"{site_iris.base}/"),
            "void:uriSpace": f"{site_iris.base}/",
            "void:vocabulary": [NamedNode(SCHEMA_IRI), NamedNode(CAP_IRI)],
            "void:sparqlEndpoint": _endpoint(),
            "void:dataDump": NamedNode(f"{site_iris.base}/downloads/data.nt.gz"),
            "void:exampleResource": [NamedNode(each.hospital) for each in directory()[:1]],
            "void:classPartition": partitions,
        },
    )
    return nodes


def dcat_catalog() -> Nodes:
    """Return the site's DCAT catalog: its dataset, downloads and SPARQL endpoint."""
    site_iris, nodes = source().iris, Nodes()
    base, about = site_iris.base, _dublin_core(nodes)
    files = [
        describe(
            nodes,
            f"{base}/downloads#{download.name}",
            {
                "a": "dcat:Distribution",
                "dcterms:title": download.title,
                "dcterms:license": _license(),
                "dcat:accessURL": NamedNode(f"{base}/downloads"),
                "dcat:downloadURL": NamedNode(f"{base}/downloads/{download.name}"),
                "dcat:mediaType": NamedNode(_MEDIA_TYPES + download.content_type),
                "dcat:compressFormat": NamedNode(_MEDIA_TYPES + download.media_type)
                if download.is_gzipped
                else None,
            },
        )
        for download in site_downloads()
    ]
    period = _period()
    dataset = describe(
        nodes,
        site_iris.dataset,
        {
            "a": "dcat:Dataset",
            **about,
            "dcterms:identifier": site_iris.dataset,
            "dcat:keyword": _KEYWORDS,
            "dcat:landingPage": NamedNode(f"{base}/"),
            "dcat:distribution": files,
            "dcterms:temporal": period
            and describe(
                nodes,
                f"{base}/catalog#period",
                {
                    "a": "dcterms:PeriodOfTime",
                    "dcat:startDate": period[0],
                    "dcat:endDate": period[1],
                },
            ),
        },
    )
    service = {
        "a": "dcat:DataService",
        "dcterms:title": "SPARQL endpoint",
        "dcat:endpointURL": _endpoint(),
        "dcat:servesDataset": dataset,
    }
    services = [describe(nodes, f"{base}/sparql#service", service)] if _endpoint() else []
    catalog = {"a": "dcat:Catalog", **about, "dcat:dataset": dataset, "dcat:service": services}
    describe(nodes, f"{base}/catalog", catalog)
    return nodes
