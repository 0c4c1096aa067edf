"""Keeps a report off another scheme's hospital, when the two ids look the same in a URL.

The NHSN OrgID 7001 and a source's own id 7001 both give /hospitals/7001. IRIs cannot change, so
whichever hospital came first keeps that address.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.advice import is_remote, option
from cdc_ld.model.entry import Entry
from cdc_ld.model.hospital import Hospital, is_same_name
from cdc_ld.model.identifiers import LOCAL, NHSN, SCHEMES, Identifier
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.reports import TabularReport
from cdc_ld.store.documents import report_iris
from cdc_ld.store.snapshot import Snapshot


def is_same_id(stated: Identifier, held: Identifier) -> bool:
    """Return whether two identifiers that have one slug are certainly the same id.

    `ours-007` is how the id 007 of a mapping's own scheme is typed, and that text is read as local.
    """
    if stated.scheme == held.scheme:
        return True
    if stated.scheme == LOCAL:
        return stated.is_scheme_assumed
    return held.scheme == LOCAL and stated.scheme not in SCHEMES


@dataclass(frozen=True, slots=True)
class Clash:
    """An identifier in a file, which has the slug of a hospital's identifier in another scheme."""

    stated: Identifier
    stated_name: str | None
    held: Identifier
    hospital_id: str
    name: str | None

    @property
    def names_agree(self) -> bool:
        """Return whether the file and the site give the same name."""
        return bool(self.name and self.stated_name and is_same_name(self.name, self.stated_name))

    def __str__(self) -> str:
        here, there = (f", {quoted(n)}" if n else "" for n in (self.stated_name, self.name))
        return (
            f"this is about {_kind_of(self.stated)} {quoted(self.stated.text)}{here}, but hospital "
            f"{self.hospital_id} has {_kind_of(self.held)} {quoted(self.held.text)}{there}."
        )


class ClashJudge:
    """Decides, for one submission, whether an id that clashes means the hospital that it finds."""

    def __init__(self, snapshot: Snapshot, chosen: Identifier | None) -> None:
        """`chosen` is the hospital that the caller has named, if any."""
        self._snapshot = snapshot
        self._chosen = chosen
        self._agreed: dict[tuple[str, Identifier], bool] = {}
        """Whether the names agreed, by file and id. Some formats give a name only once."""
        self._warned: set[tuple[str, Identifier]] = set()
        self._has_shared_id: dict[str, bool] = {}

    def refusal(self, entry: Entry, clashes: Sequence[Clash]) -> str | None:
        """Return why an entry is refused, or None.

        If doubt remains, the entry gets a warning. If the names differ, it also loses its
        hospital's details, so that they replace nothing.
        """
        for clash in clashes:
            key = entry.location.file, clash.stated
            if clash.name and clash.stated_name:
                self._agreed[key] = clash.names_agree
            agree, is_shared = self._agreed.get(key), self._is_shared_id(entry, clash)
            is_likely = is_shared or self._may_be_site_id(entry, clash)
            if self._is_chosen(entry, clash) or (agree and is_likely):
                continue
            # Only a row can take the place of the other hospital's own report for that day.
            is_row = entry.report is None or isinstance(entry.report, TabularReport)
            is_allowed = is_shared and not is_row if agree is False else agree or is_likely
            if not is_allowed:
                return f"{clash} They may be two hospitals. {_advice(clash)}"
            if agree is False:
                assert entry.hospital is not None
                entry.hospital = Hospital(entry.hospital.identifiers)
            if key not in self._warned:
                self._warned.add(key)
                entry.problems = [*entry.problems, _warning(entry, clash, agree)]
        return None

    def _is_shared_id(self, entry: Entry, clash: Clash) -> bool:
        """Return whether the local id is one that its kind of report defines as an OrgID too."""
        if {clash.stated.scheme, clash.held.scheme} != {LOCAL, NHSN}:
            return False
        if clash.stated.scheme == LOCAL:
            return entry.report is not None and KINDS[entry.report.kind].shares_orgids
        if clash.hospital_id not in self._has_shared_id:
            iri = self._snapshot.iris.hospital(clash.hospital_id)
            self._has_shared_id[clash.hospital_id] = any(
                report_iris(self._snapshot, iri, k) for k in KINDS.values() if k.shares_orgids
            )
        return self._has_shared_id[clash.hospital_id]

    def _is_chosen(self, entry: Entry, clash: Clash) -> bool:
        """Return whether the caller named this hospital.

        A token's only hospital is chosen by default. That counts only for a table with no ids.
        """
        chosen = self._chosen
        if chosen is None or chosen.slug != clash.stated.slug:
            return False
        has_no_ids = chosen == clash.stated and entry.layout.columns and not _column(entry)
        return chosen.is_scheme_assumed or bool(has_no_ids)

    def _may_be_site_id(self, entry: Entry, clash: Clash) -> bool:
        """Return whether a file may be giving the hospital's id on the site, as downloads do."""
        if NHSN not in (clash.stated.scheme, clash.held.scheme):
            return True  # the text starts with a scheme, as ccn-010001 does
        if (_column(entry) or "").strip().lower() == "orgid":
            return False
        return clash.stated.is_scheme_assumed or clash.stated == self._chosen


def _warning(entry: Entry, clash: Clash, agree: bool | None) -> Problem:
    if agree is False and clash.name and clash.stated_name:
        message = (
            f"hospital {clash.hospital_id} is {quoted(clash.name)} on the site and "
            f"{quoted(clash.stated_name)} here. It has {_kind_of(clash.held)}, and this report "
            f"{_kind_of(clash.stated)}, with the same digits. The report lands on its page, and "
            f"its name stays. {_advice(clash)}"
        )
        return entry.location.warning("hospital-details-differ", message, "name", clash.stated_name)
    why = ", because their names agree" if agree else ""
    message = f"{clash} They are taken as one hospital{why}. {_advice(clash)}"
    return entry.location.warning("hospital-id-assumed", message, _column(entry), clash.stated.text)


def _column(entry: Entry) -> str | None:
    return entry.layout.columns.get("facilityId")


def _kind_of(identifier: Identifier) -> str:
    return "the local id" if identifier.scheme == LOCAL else f"the {identifier.label}"


def _advice(clash: Clash) -> str:
    rename = f"write this id with a prefix, such as {quoted(f'our-{clash.stated.text}')}"
    if not is_remote():
        rename += ", or set id_scheme in a mapping"
    return (
        f"If they are two, {rename}. If they are one, send its reports on their own, with "
        f"{option('hospital', clash.stated.slug)}."
    )
