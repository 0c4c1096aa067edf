"""Writes the site as static files, by following its own links from the home page."""

import shutil
import tempfile
from collections import deque
from collections.abc import Callable
from html import escape
from pathlib import Path

from flask import Flask, request
from pyoxigraph import NamedNode

from cdc_ld.admin.copies import record_copy
from cdc_ld.files import write_atomically
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import CdcLdError
from cdc_ld.store.documents import submission_iris
from cdc_ld.store.releases import list_releases, unpublishable
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import values
from cdc_ld.web.app import build_app
from cdc_ld.web.context import context
from cdc_ld.web.http.negotiation import ALTERNATE_FORMATS, as_rdf
from cdc_ld.web.render.links import static_file

LIST_OF_FILES = ".cdc-ld-files"
"""The file that lists what the last build wrote. The next build removes no other files."""

_TEMPORARY_PREFIX = ".cdc-ld-draft-"
_REDIRECT_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Moved</title>
<meta http-equiv="refresh" content="0; url={0}">
<a href="{0}">This page is at another address.</a>
"""
_ALIASES = "SELECT ?iri { ?hospital a schema:Hospital ; schema:sameAs ?iri }"
_ALIAS_REPORTS = """SELECT DISTINCT ?iri {
  GRAPH ?archive { $alias ?link ?iri } FILTER(STRSTARTS(STR(?iri), CONCAT(STR($alias), "/")))
}"""
_START_PATHS = ("/", "/robots.txt", "/sitemap.xml", "/.well-known/void")


def build_site(
    data: Path, target: Path, progress: Progress, warn: Callable[[str], None] = lambda text: None
) -> int:
    """Write the site in `data` to the folder `target`, and return the number of files.

    The published files change only after every new file has been made. A damaged release is left as
    the last build wrote it, and `warn` is told.
    """
    listing = target / LIST_OF_FILES
    if not listing.exists() and any(not p.name.startswith(".") for p in target.glob("*")):
        raise CdcLdError(
            f"{target} holds files that are no build of this site. Choose an empty folder."
        )
    app = build_app(data, {"cache": True, "endpoint": ""})
    web_state = app.extensions["cdc-ld"]
    web_state.static_snapshot = web_state.folder.current()
    if web_state.static_snapshot.checksums.read():
        web_state.static_snapshot.verify()
    target.mkdir(parents=True, exist_ok=True)
    before = listing.read_text(encoding="utf-8").splitlines() if listing.exists() else []
    for leftover in target.glob(f"{_TEMPORARY_PREFIX}*"):  # of a build that was killed
        shutil.rmtree(leftover)
    with tempfile.TemporaryDirectory(prefix=_TEMPORARY_PREFIX, dir=target) as scratch:
        names = _render(app, _start_paths(web_state.static_snapshot), Path(scratch), progress)
        write_atomically(listing, "\n".join(sorted({*before, *names})))
        for name in names:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).replace(target / name)
    for release in unpublishable(list_releases(web_state.folder.releases)):
        warn(f"The release {release} is damaged, and was not written. Run `cdc-ld check`.")
        names |= {name for name in before if _is_of_release(name, release)}
    for name in set(before) - names:
        _remove(target.resolve(), name)
    write_atomically(listing, "\n".join(sorted(names)))
    number = web_state.static_snapshot.number
    if warning := record_copy(web_state.folder, "static build", target, number):
        warn(warning)
    return len(names)


def _is_of_release(name: str, release: str) -> bool:
    page = f"releases/{release}"
    return name.startswith(f"{page}/") or name in (f"{page}.{end}" for end in ALTERNATE_FORMATS)


def _start_paths(snapshot: Snapshot) -> list[str]:
    """Return the paths to crawl from, with the IRIs that must resolve even if unlinked."""
    aliases = [row["iri"] for row in values(snapshot, _ALIASES)]
    moved = [
        row["iri"]
        for iri in aliases
        for row in values(snapshot, _ALIAS_REPORTS, alias=NamedNode(iri))
    ]
    paths = map(snapshot.iris.path, [*submission_iris(snapshot), *aliases, *moved])
    return [*_START_PATHS, *filter(None, paths)]


def _render(app: Flask, starts: list[str], folder: Path, progress: Progress) -> set[str]:
    """Write each page that can be reached from `starts` into `folder`. Return the files' names."""
    pending = deque((path, "") for path in starts)
    seen, names = set(pending), set[str]()

    def output_path(name: str) -> Path:
        if name not in names and (folder / name).exists():
            raise CdcLdError(
                f"{name} would overwrite another page: two ids differ only in case, and this disk "
                "does not tell them apart. If they are one hospital, join them with `cdc-ld "
                "hospital link`; if not, build on a disk that does. Nothing was built."
            )
        names.add(name)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return folder / name

    output_path(".nojekyll").touch()  # or GitHub Pages leaves out names that start with _ or a dot
    while pending:
        path, query = pending.popleft()
        with app.test_request_context(path, query_string=query):
            with app.full_dispatch_request() as response:
                if response.status_code == 307:  # a plain host cannot redirect, but a page can
                    response.set_data(_REDIRECT_PAGE.format(escape(response.location)))
                elif response.status_code != 200:
                    raise CdcLdError(
                        f"The page {path} answered {response.status}. Nothing was built."
                    )
                with output_path(static_file(path, request.args)).open("wb") as stream:
                    stream.writelines(response.iter_encoded())
            for target in sorted(context().linked - seen):
                seen.add(target)
                stem, _, suffix = target[0].rpartition(".")
                document = context().document
                if document and stem == path and suffix in ALTERNATE_FORMATS:
                    nodes, root = document  # so the page need not be requested again
                    output_path(target[0][1:]).write_bytes(as_rdf(nodes, root, suffix))
                else:
                    pending.append(target)
        progress("Writing pages", len(names), len(seen))
    return names


def _remove(root: Path, name: str) -> None:
    """Remove a file under `root`, and the folders that this leaves empty."""
    path = (root / name).resolve()
    if root not in path.parents:
        return
    path.unlink(missing_ok=True)
    for folder in path.parents:
        if folder == root or not folder.exists() or any(folder.iterdir()):
            return
        folder.rmdir()
