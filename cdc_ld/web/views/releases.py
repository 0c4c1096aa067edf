"""Named releases: their pages, files and checksums."""

from flask import Blueprint, Response, render_template, send_file
from pyoxigraph import NamedNode
from werkzeug.exceptions import NotFound

from cdc_ld.export.downloads import DOWNLOADS
from cdc_ld.model.errors import StoreError
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.store.releases import FILES, Release, list_releases, release, unpublishable
from cdc_ld.store.verification import is_intact
from cdc_ld.web.context import source, state
from cdc_ld.web.http.negotiation import negotiate, resource, respond

blueprint = Blueprint("releases", __name__)


def _named(name: str) -> Release:
    found = release(state().folder.releases, name)
    if any(file.name not in DOWNLOADS for file in found.files):
        raise StoreError(f"The description of the release {name} is damaged.")
    return found


@blueprint.get("/releases")
def listing() -> Response:
    """Return the list of releases. One that cannot be shown is named, but has no link."""
    found = list_releases(state().folder.releases)
    damaged = unpublishable(found) if state().is_static else list(found.damaged)
    whole = [each for each in found.releases if each.name not in damaged]
    return Response(render_template("releases.html", releases=whole, damaged=damaged))


@resource(blueprint, "/releases/<name>")
def page(name: str, suffix: str | None) -> Response:
    """Return one release's page, or its Schema.org Dataset."""
    found, site_iris, nodes = _named(name), source().iris, Nodes()
    iri = f"{site_iris.base}/releases/{name}"
    files = [
        describe(
            nodes,
            f"{iri}#{file.name}",
            {
                "a": "schema:DataDownload",
                "schema:name": DOWNLOADS[file.name].title,
                "schema:encodingFormat": DOWNLOADS[file.name].media_type,
                "schema:contentUrl": NamedNode(f"{iri}/{file.name}"),
                "schema:contentSize": f"{file.size} B",
                "schema:sha256": file.sha256,
            },
        )
        for file in found.files
    ]
    organization = {"a": "schema:Organization", "schema:name": found.publisher}
    frozen = f"The data as it stood after submission {found.submission}, frozen for citation."
    about = {
        "a": "schema:Dataset",
        "schema:name": f"{found.title}, release {name}",
        "schema:description": f"{found.description} {frozen}".strip(),
        "schema:identifier": iri,
        "schema:url": NamedNode(iri),
        "schema:version": name,
        "schema:datePublished": found.created,
        "schema:isAccessibleForFree": True,
        "schema:isBasedOn": NamedNode(site_iris.dataset),
        "schema:license": found.license and NamedNode(found.license),
        "schema:creator": found.publisher and describe(nodes, f"{iri}#publisher", organization),
        "schema:distribution": files,
    }
    describe(nodes, iri, about)
    context = {"release": found, "iri": iri, "downloads": DOWNLOADS}
    return respond(negotiate(suffix), nodes, iri, "release.html", lambda: context)


@blueprint.get("/releases/<name>/checksums.txt")
def checksums(name: str) -> Response:
    """Return the checksums of a release's files, in the form that `sha256sum --check` reads."""
    lines = "".join(f"{file.sha256}  {file.name}\n" for file in _named(name).files)
    return Response(lines, mimetype="text/plain")


@blueprint.get("/releases/<name>/<file_name>")
def download(name: str, file_name: str) -> Response:
    """Return one file of a release."""
    found = _named(name)
    for file in found.files:
        if file.name == file_name:
            path, media_type = found.path / FILES / file.name, DOWNLOADS[file.name].media_type
            if not is_intact(path, file.checksum):
                raise StoreError(f"{path} is not as it was released. Run `cdc-ld check`.")
            return send_file(path, media_type, as_attachment=True, etag=file.sha256)
    raise NotFound(f"The release {name} has no file {file_name}.")
