"""Matches entries to hospitals, maps them to triples, and finds those that are for one report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set
from sys import intern

from cdc_ld.kinds.registry import DAILY, KINDS
from cdc_ld.kinds.report_triples import provenance_lines
from cdc_ld.model.advice import option
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.errors import ForbiddenError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import quoted
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.publish.future_dates import with_dates_checked
from cdc_ld.publish.hospital_resolver import HospitalResolver, IdentityError
from cdc_ld.publish.id_clashes import ClashJudge
from cdc_ld.publish.mapped_entry import MappedEntry, ResolvedHospital
from cdc_ld.publish.stored_reports import SnapshotReports
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.flags import has_figure


class ContestedError(Exception):
    """Raised when two entries give different content for the same report.

    By then, the first entry may have been accepted. Most submissions have no such entries, so none
    are held back in case. Instead, the caller restarts with `iris`, and holds the entries for those
    reports until it has them all.
    """

    def __init__(self, iris: set[str]) -> None:
        self.iris = iris


class EntryMapper:
    """Maps the entries of one submission, and detects different entries for one report."""

    def __init__(
        self,
        snapshot: Snapshot,
        options: ReadOptions,
        scope: frozenset[Identifier] | None,
        contested_iris: Set[str],
    ) -> None:
        self.resolver = HospitalResolver(snapshot)
        self.contested_iris = contested_iris
        self.unmatched_rows: Counter[str] = Counter()
        """For each directory, how many rows are about hospitals that the site does not have."""
        self._snapshot = snapshot
        self._iris = snapshot.iris
        self._submission = snapshot.iris.submission(snapshot.number + 1)
        self._options = options
        self._scope = None if scope is None else {self._id_of(allowed) for allowed in scope}
        self._now = utc_now()
        self._content_hashes: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        self._newly_contested: set[str] = set()
        self._resolved: dict[Hospital, ResolvedHospital] = {}
        self._with_clashes: dict[Hospital, ResolvedHospital] = {}
        self._clash_judge = ClashJudge(snapshot, options.hospital)

    def has_report(self, hospital_iri: str, kind: str, key: str) -> bool:
        """Return whether the submission has an entry for this report."""
        return key in self._content_hashes.get((hospital_iri, kind), ())

    def map(self, entries: Iterable[Entry]) -> Iterator[MappedEntry]:
        """Yield each entry, mapped, except directory rows that match nothing.

        Raises ContestedError after the last entry is read, if it found different entries for a
        report that is not in `contested_iris`.
        """
        entries = with_dates_checked(entries, self._now)
        for entry in self._run_prepare_steps(self._without_unmatched_listings(entries)):
            mapped = self._map_entry(entry)
            if not self._newly_contested:
                yield mapped
        if self._newly_contested:
            raise ContestedError(self._newly_contested | set(self.contested_iris))

    def map_merged(self, entry: Entry, row: MappedEntry) -> MappedEntry:
        """Return a merged record, mapped. `row` is one of the rows that it was made from."""
        assert entry.report is not None and row.hospital is not None and row.iri is not None
        identifier = row.hospital.stored.identifiers[0]
        lines = KINDS[entry.report.kind].to_triples(entry.report, row.iri, identifier)
        lines += provenance_lines(row.iri, entry.posted or self._now, self._submission)
        return MappedEntry(entry, row.hospital, row.iri, "".join(lines))

    def _run_prepare_steps(self, entries: Iterable[Entry]) -> Iterable[Entry]:
        """Return the entries after each kind's `prepare` step."""
        for kind in KINDS.values():
            if kind.prepare:
                stored = SnapshotReports(self._snapshot, kind, self._id_of)
                entries = kind.prepare(entries, stored, self._options)
        return entries

    def _without_unmatched_listings(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        deferred = []
        for entry in entries:
            if entry.role in ("listing", "other listing") and not self._should_import(entry):
                deferred.append(entry)  # a later file may still add its hospital
            else:
                yield entry
        for entry in deferred:
            if self._should_import(entry):
                yield entry
            else:
                self.unmatched_rows[entry.location.file] += 1

    def _id_of(self, identifier: Identifier) -> str:
        hospital = self.resolver.find(identifier)
        return hospital.id if hospital else identifier.slug

    def _should_import(self, listing: Entry) -> bool:
        if listing.hospital is None or (self._options.add_hospitals and listing.role == "listing"):
            return True
        # A row that only looks like a hospital of another scheme matches nothing.
        strangers = {c.stated for c in self.resolver.clashes(listing.hospital) if not c.names_agree}
        return any(
            self.resolver.find(i) for i in listing.hospital.identifiers if i not in strangers
        )

    def _map_entry(self, entry: Entry) -> MappedEntry:
        mapped = MappedEntry(entry)
        if entry.hospital is None:
            return mapped
        try:
            mapped.hospital = self._resolved.get(entry.hospital) or self._resolve(
                entry, entry.hospital
            )
        except IdentityError as error:
            mapped.add_problems(entry.location.error("hospital-mismatch", str(error)))
            return mapped
        if entry.report is not None:
            self._map_report(mapped, mapped.hospital, entry.report)
        return mapped

    def _map_report(self, mapped: MappedEntry, hospital: ResolvedHospital, report: Report) -> None:
        entry, kind, key = mapped.entry, KINDS[report.kind], report.key
        iri = mapped.iri = kind.iri(hospital.iri, key)
        lines = kind.to_triples(report, iri, hospital.stored.identifiers[0])
        unreadable = [(p.field, p.value) for p in entry.problems if p.severity == "error"]
        mapped.content_hash = hash(frozenset([*lines, *unreadable, *entry.parts]))
        lines += provenance_lines(iri, entry.posted or self._now, self._submission)
        mapped.lines = "".join(lines)
        seen = self._content_hashes[hospital.iri, kind.name]
        mapped.is_duplicate = key in seen
        first_hash = seen.setdefault(intern(key), mapped.content_hash)
        if self._options.merge and isinstance(report, TabularReport):
            mapped.is_partial = True
            if kind is DAILY and not (has_figure(entry) or report.suppressed or unreadable):
                mapped.refuse(entry.location.error("missing-value", "there is no figure to merge."))
        elif first_hash != mapped.content_hash and iri not in self.contested_iris:
            self._newly_contested.add(iri)

    def _resolve(self, entry: Entry, stated: Hospital) -> ResolvedHospital:
        if self._scope is not None:
            # Check every identifier: a new alias could take the id of a hospital not yet added.
            for identifier in stated.identifiers:
                if self._id_of(identifier) not in self._scope:
                    raise ForbiddenError(
                        f"{entry.location} is about the hospital {quoted(identifier.text)}, which "
                        "this token does not cover. Nothing was published."
                    )
        clashes = self.resolver.clashes(stated)
        if error := self._clash_judge.refusal(entry, clashes):
            raise IdentityError(error)
        stated = entry.hospital or stated
        # Equal details may come from another file, which states their scheme. So each is judged.
        known = self._with_clashes if clashes else self._resolved
        if stated in known:
            return known[stated]
        stored = self.resolver.resolve(stated)
        chosen = self._options.hospital
        if chosen and self._id_of(chosen) != stored.id:
            raise IdentityError(
                f"this is about the hospital {quoted(stated.identifiers[0].text)}, not "
                f"{quoted(chosen.text)}. Leave {option('hospital')} out to use the file's own ids."
            )
        lines = "".join(hospital_lines(stored.updated_by(stated), self._iris))
        known[stated] = ResolvedHospital(stored, self._iris.hospital(stored.id), lines)
        return known[stated]
