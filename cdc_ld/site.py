"""A site: one data folder, and what a program can do with it."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from cdc_ld.formats.registry import find_files
from cdc_ld.model.entry import DateOrder, Progress, ReadOptions, no_progress
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.summary import Summary
from cdc_ld.publish import pipeline
from cdc_ld.publish.setup import ready_to_write
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder

if TYPE_CHECKING:
    import rdflib.query

StrPath = str | os.PathLike[str]


class Site:
    """The site in the folder `path`, which the first `publish` makes if need be."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path).absolute()
        self._folder = DataFolder(self.path)
        self._folder.exists()  # refuses a newer format at once

    def publish(
        self,
        *files: StrPath | Iterable[StrPath],
        hospital: str | None = None,
        format: str | None = None,
        mapping: StrPath | None = None,
        date_order: DateOrder | None = None,
        add_hospitals: bool = False,
        skip_invalid: bool = False,
        rejects: StrPath | None = None,
        shacl_report: StrPath | None = None,
        submitted_by: str = "Python API",
        progress: Progress = no_progress,
    ) -> Summary:
        """Publish files or folders as one submission, whole or not at all.

        Raises RefusedError if a row has an error, unless `skip_invalid` leaves such rows out.
        """
        options = self._options(hospital, format, mapping, date_order, add_hospitals, progress)
        request = _request(files, options, submitted_by, skip_invalid, rejects, shacl_report)
        ready_to_write(self._folder)
        return pipeline.publish(self._folder, request)

    def validate(
        self,
        *files: StrPath | Iterable[StrPath],
        hospital: str | None = None,
        format: str | None = None,
        mapping: StrPath | None = None,
        date_order: DateOrder | None = None,
        add_hospitals: bool = False,
        rejects: StrPath | None = None,
        shacl_report: StrPath | None = None,
        progress: Progress = no_progress,
    ) -> Summary:
        """Find the problems in files, and what their valid rows would change. Nothing is stored."""
        options = self._options(hospital, format, mapping, date_order, add_hospitals, progress)
        request = _request(files, options, "", True, rejects, shacl_report)
        if self._folder.exists():
            return pipeline.validate(self._folder, self._folder.current(), request)
        with tempfile.TemporaryDirectory(prefix="cdc-ld-", ignore_cleanup_errors=True) as scratch:
            empty = DataFolder(Path(scratch))
            empty.create(load_settings(self.path).base_url)
            return pipeline.validate(self._folder, empty.current(), request)

    def query(self, sparql: str) -> "rdflib.query.Result":
        """Run a SPARQL query on the current data, in this process and with no time limit."""
        from cdc_ld.sparql.graph import rdflib_result  # rdflib is slow to load

        return rdflib_result(self._folder.current(), sparql, load_settings(self.path))

    @property
    def graph(self) -> "rdflib.Graph":
        """The data as it is now, read-only. Later submissions do not show in this object."""
        from cdc_ld.sparql.graph import rdflib_graph

        return rdflib_graph(self._folder.current(), load_settings(self.path))

    def _options(
        self,
        hospital: str | None,
        format: str | None,
        mapping: StrPath | None,
        date_order: DateOrder | None,
        add_hospitals: bool,
        progress: Progress,
    ) -> ReadOptions:
        if date_order not in (None, "mdy", "dmy"):
            raise CdcLdError(f"date_order is {date_order!r}, and must be 'mdy' or 'dmy'.")
        return ReadOptions(
            limits=load_settings(self.path).limits,
            hospital=None if hospital is None else given_identifier(str(hospital)),
            format=format,
            mapping=mapping if mapping is None or isinstance(mapping, str) else Path(mapping),
            date_order=date_order,
            add_hospitals=add_hospitals,
            progress=progress,
        )


def _request(
    given: Iterable[StrPath | Iterable[StrPath]],
    options: ReadOptions,
    submitted_by: str,
    skip_invalid: bool,
    rejects: StrPath | None,
    shacl_report: StrPath | None,
) -> pipeline.Request:
    groups = ([item] if isinstance(item, str | os.PathLike) else item for item in given)
    files, notes = find_files(Path(path) for group in groups for path in group)
    return pipeline.Request(
        inputs=files,
        options=options,
        submitter=pipeline.Submitter(submitted_by),
        skip_invalid=skip_invalid,
        rejects=None if rejects is None else Path(rejects),
        shacl_report=None if shacl_report is None else Path(shacl_report),
        notes=notes,
    )
