"""`Site`, the Python API for publishing to a data folder and querying it."""

import datetime
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from cdc_ld.formats.registry import find_files
from cdc_ld.model.dates import given_day
from cdc_ld.model.entry import DateOrder, Progress, ReadOptions, Rules, no_progress
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.summary import Summary
from cdc_ld.publish import pipeline
from cdc_ld.publish.setup import ensure_site
from cdc_ld.rdf.submissions import PYTHON_API
from cdc_ld.settings import load_settings
from cdc_ld.sparql.query import Query
from cdc_ld.store import releases
from cdc_ld.store.folder import DataFolder

if TYPE_CHECKING:
    import rdflib

    from cdc_ld.sparql.query_result import QueryResult

StrPath = str | os.PathLike[str]
Texts = str | Iterable[str] | None


class Site:
    """A site in a data folder, which a program can publish to and query.

    A server and any number of programs can use one site at the same time. Only one of them writes
    at a time, and other writers wait.

    Attributes:
        path: The data folder, as an absolute path.
    """

    def __init__(self, path: StrPath) -> None:
        """Open the site in a data folder.

        Args:
            path: The data folder. If it does not exist, the first `publish` creates it.

        Raises:
            CdcLdError: The folder is damaged, or a newer version of cdc-ld wrote it.
        """
        self.path = Path(path).absolute()
        self._folder = DataFolder(self.path)
        self._folder.exists()  # raises now if the folder is damaged or has a newer format

    def publish(
        self,
        *files: StrPath | Iterable[StrPath],
        hospital: str | None = None,
        format: str | None = None,
        mapping: StrPath | None = None,
        date_order: DateOrder | None = None,
        add_hospitals: bool = False,
        rules: Rules | None = None,
        merge: bool = False,
        date: datetime.date | str | None = None,
        sheet: Texts = (),
        total: Texts = (),
        not_total: Texts = (),
        skip_invalid: bool = False,
        rejects: StrPath | None = None,
        shacl_report: StrPath | None = None,
        submitted_by: str = PYTHON_API,
        progress: Progress = no_progress,
    ) -> Summary:
        """Publish files as one submission, either completely or not at all.

        Args:
            *files: Each is a file, a folder, or an iterable of files and folders.
            hospital: The id of the hospital that the reports belong to, if a file does not say. A
                row about another hospital is an error.
            format: The name of the files' format. By default, it is detected.
            mapping: The name or the file of a column mapping for tables. By default, it is
                detected.
            date_order: How to read a date such as 3/4/2020: "mdy" (month first) or "dmy" (day
                first).
            add_hospitals: When a file is a directory of hospitals, also add the hospitals that the
                site does not have yet.
            rules: "cdc" refuses a daily record that breaks one of CDC's rules, and "as-reported"
                publishes it with a quality flag. By default, the site's setting.
            merge: Add each row's figures to the record of its hospital and day, in place of
                replacing that record.
            date: The day that a table is about, if its rows do not say.
            sheet: The name of the sheet to read in a workbook, or several names.
            total: The name or id of a row that is a total and not a hospital, or several.
            not_total: The name or id of a hospital whose row looks like a total, or several.
            skip_invalid: Publish the valid rows even if other rows are invalid.
            rejects: A CSV file to write the refused rows to, with their reasons.
            shacl_report: A file to write the SHACL validation report to, as Turtle.
            submitted_by: The submitter's name, which is published with the submission.
            progress: A function that is called with the name of the step, the amount that is done,
                and the total (None if it is unknown).

        Returns:
            The counts, the problems, and the submission's number, which is None if nothing changed.

        Raises:
            RefusedError: A row has an error and `skip_invalid` is false, or a whole file is
                unreadable. Nothing was published. The exception's `summary` lists the errors.
            CdcLdError: A file is missing, an argument is invalid, or there is a fault in the
                settings, the shapes or the store.
            OSError: One of the caller's files cannot be read or written.
        """
        options = self._options(
            *(hospital, format, mapping, date_order, add_hospitals, progress),
            *(rules, merge, date, sheet, total, not_total),
        )
        request = _request(files, options, submitted_by, skip_invalid, rejects, shacl_report)
        ensure_site(self._folder)
        return pipeline.publish(self._folder, request)

    def validate(
        self,
        *files: StrPath | Iterable[StrPath],
        hospital: str | None = None,
        format: str | None = None,
        mapping: StrPath | None = None,
        date_order: DateOrder | None = None,
        add_hospitals: bool = False,
        rules: Rules | None = None,
        merge: bool = False,
        date: datetime.date | str | None = None,
        sheet: Texts = (),
        total: Texts = (),
        not_total: Texts = (),
        rejects: StrPath | None = None,
        shacl_report: StrPath | None = None,
        progress: Progress = no_progress,
    ) -> Summary:
        """Check files as `publish` would, and store nothing.

        Invalid rows and unreadable files do not raise an exception. The site need not exist.

        Args:
            *files: Each is a file, a folder, or an iterable of files and folders.
            hospital: The id of the hospital that the reports belong to, if a file does not say. A
                row about another hospital is an error.
            format: The name of the files' format. By default, it is detected.
            mapping: The name or the file of a column mapping for tables. By default, it is
                detected.
            date_order: How to read a date such as 3/4/2020: "mdy" (month first) or "dmy" (day
                first).
            add_hospitals: When a file is a directory of hospitals, also check and count the
                hospitals that the site does not have yet.
            rules: "cdc" refuses a daily record that breaks one of CDC's rules, and "as-reported"
                publishes it with a quality flag. By default, the site's setting.
            merge: Add each row's figures to the record of its hospital and day, in place of
                replacing that record.
            date: The day that a table is about, if its rows do not say.
            sheet: The name of the sheet to read in a workbook, or several names.
            total: The name or id of a row that is a total and not a hospital, or several.
            not_total: The name or id of a hospital whose row looks like a total, or several.
            rejects: A CSV file to write the refused rows to, with their reasons.
            shacl_report: A file to write the SHACL validation report to, as Turtle.
            progress: A function that is called with the name of the step, the amount that is done,
                and the total (None if it is unknown).

        Returns:
            The problems, and the counts that publishing the valid rows would give.

        Raises:
            CdcLdError: A file is missing, an argument is invalid, or there is a fault in the
                settings, the shapes or the store.
            OSError: One of the caller's files cannot be read or written.
        """
        options = self._options(
            *(hospital, format, mapping, date_order, add_hospitals, progress),
            *(rules, merge, date, sheet, total, not_total),
        )
        request = _request(files, options, "", True, rejects, shacl_report)
        if self._folder.exists():
            return pipeline.validate(self._folder, self._folder.current(), request)
        with tempfile.TemporaryDirectory(prefix="cdc-ld-", ignore_cleanup_errors=True) as scratch:
            empty = DataFolder(Path(scratch))
            empty.create(load_settings(self.path).base_url)
            return pipeline.validate(self._folder, empty.current(), request)

    def query(
        self, sparql: str, bindings: Mapping[str, Any] | None = None, release: str | None = None
    ) -> "QueryResult":
        """Run a SPARQL query, in this process and with no time limit.

        Args:
            sparql: The query. `schema:`, `cap:` and other common prefixes are already declared.
            bindings: Values for variables, by name. Each is a string, a number, a boolean, a date,
                a datetime, a timedelta or an rdflib term. Give an IRI as an `rdflib.URIRef`.
            release: The name of a release to query. By default, the current data is queried.

        Returns:
            The rows of a SELECT, the answer of an ASK, or the graph of a CONSTRUCT or DESCRIBE.

        Raises:
            QueryError: The query has a syntax error, is an update, uses SERVICE, or is too large,
                or a binding is not valid.
            CdcLdError: The site or the release does not exist, or there is a fault in the settings
                or the store.
        """
        from cdc_ld.sparql.graph import rdflib_result  # rdflib is slow to load

        snapshot = self._folder.current()
        if release is not None:
            snapshot = releases.release(self._folder.releases, release).snapshot()
        return rdflib_result(snapshot, Query(sparql), bindings or {}, load_settings(self.path))

    @property
    def graph(self) -> "rdflib.Graph":
        """Return the current data as a read-only rdflib graph.

        Returns:
            A graph that does not show later submissions. To see them, read this property again.
                Patterns match Schema.org terms with http or https, and results always use http.

        Raises:
            CdcLdError: The site does not exist, or there is a fault in the settings or the store.
        """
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
        rules: Rules | None,
        merge: bool,
        date: datetime.date | str | None,
        sheet: Texts,
        total: Texts,
        not_total: Texts,
    ) -> ReadOptions:
        if date_order not in (None, "mdy", "dmy"):
            raise CdcLdError(f"date_order is {date_order!r}, and must be 'mdy' or 'dmy'.")
        if rules not in (None, *get_args(Rules)):
            raise CdcLdError(f"rules is {rules!r}, and must be 'cdc' or 'as-reported'.")
        settings = load_settings(self.path)
        return ReadOptions(
            limits=settings.limits,
            hospital=None if hospital is None else given_identifier(str(hospital)),
            format=format,
            mapping=mapping if mapping is None or isinstance(mapping, str) else Path(mapping),
            date_order=date_order,
            add_hospitals=add_hospitals,
            rules=rules or settings.rules,
            merge=merge,
            day=None if date is None else given_day(str(date), date_order),
            sheets=_texts(sheet),
            totals=_texts(total),
            not_totals=_texts(not_total),
            progress=progress,
        )


def _texts(given: Texts) -> tuple[str, ...]:
    if given is None:
        return ()
    is_one = isinstance(given, str) or not isinstance(given, Iterable)  # such as the id 12345
    return (str(given),) if is_one else tuple(map(str, given))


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
