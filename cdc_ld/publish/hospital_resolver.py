"""The hospitals that one submission touches: who each is, and what becomes of its details."""

from collections.abc import Iterator
from datetime import date

from cdc_ld.model.entry import Entry
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import Problem, SourceLocation, quoted
from cdc_ld.store.lookup import known_hospital
from cdc_ld.store.snapshot import Snapshot


class IdentityError(ValueError):
    """The identifiers of one entry belong to different hospitals."""


class HospitalResolver:
    def __init__(self, snapshot: Snapshot) -> None:
        self.stored: dict[str, Hospital] = {}
        self._snapshot = snapshot
        self._by_slug: dict[str, Hospital | None] = {}
        self._statements: dict[str, dict[Hospital, tuple[date, SourceLocation]]] = {}

    def find(self, identifier: Identifier) -> Hospital | None:
        """The hospital as it was before this submission; a bare one if the submission brings it."""
        slug = identifier.slug
        if slug not in self._by_slug:
            hospital = self._by_slug[slug] = known_hospital(self._snapshot, slug)
            if hospital:
                self.stored[hospital.id] = hospital
        return self._by_slug[slug]

    def resolve(self, stated: Hospital) -> Hospital:
        """As `find`, but a hospital that is new is taken on, under all its identifiers."""
        found = {h.id: h for identifier in stated.identifiers if (h := self.find(identifier))}
        if len(found) > 1:
            first, second, *_ = found
            raise IdentityError(
                f"its ids belong to two hospitals, {first} and {second}. If they are one, join "
                f"them with `cdc-ld hospital link {first} {second}`."
            )
        hospital = next(iter(found.values()), None) or Hospital(stated.identifiers[:1])
        for identifier in stated.identifiers:
            self._by_slug[identifier.slug] = hospital
        return hospital

    def accept(self, hospital_id: str, entry: Entry) -> None:
        """Count what this entry says of its hospital. The latest day has the last word."""
        assert entry.hospital is not None
        statements = self._statements.setdefault(hospital_id, {})
        day = entry.report.day if entry.report else date.max
        earlier = statements.get(entry.hospital)
        if earlier is None or earlier[0] < day:
            statements[entry.hospital] = (day, entry.location)

    def outcomes(self) -> Iterator[tuple[Hospital | None, Hospital, list[Problem]]]:
        """Each hospital before and after, with warnings where the entries disagreed about it."""
        for hospital_id, statements in self._statements.items():
            ordered = sorted(statements.items(), key=lambda statement: statement[1][0])
            hospital = self.resolve(ordered[0][0])
            said: dict[tuple[str, bool], object] = {}
            warnings = {}
            for stated, (_, location) in ordered:
                hospital = hospital.updated_by(stated)
                for name, value in stated.details.items():
                    earlier = said.setdefault((name, bool(stated.curated)), value)
                    if str(earlier).casefold() != str(value).casefold():
                        warnings[name] = location.warning(
                            "hospital-details-differ",
                            f"hospital {hospital_id} has the {name} {quoted(str(value))} here and "
                            f"{quoted(str(earlier))} elsewhere. Only the latest is kept. If these "
                            "are two hospitals, give each an id of its own.",
                            name,
                            str(value),
                        )
            before = self.stored.get(hospital_id)
            if before and "name" not in warnings:
                for stated, (_, location) in ordered:
                    if doubt := _doubt(before, stated):
                        warnings["name"] = location.warning(
                            "hospital-details-differ", doubt, "name", stated.name
                        )
            yield before, hospital, list(warnings.values())


def _doubt(known: Hospital, stated: Hospital) -> str | None:
    """A mistyped id, or two sources' own numbering, shows only as another name for a known id."""
    if not (known.name and stated.name) or "name" in stated.curated:
        return None
    if _letters(known.name) == _letters(stated.name):
        return None
    # A directory's name seldom is the one in reports, so that alone is no ground for doubt.
    is_kept = "name" in known.curated
    if is_kept and not set(stated.identifiers).isdisjoint(known.identifiers):
        return None
    return (
        f"hospital {known.id} is {quoted(known.name)} on the site and {quoted(stated.name)} here"
        f"{'' if is_kept else ', which becomes its name'}. If these are two hospitals, the id is "
        "wrong, and these reports land on the other one's page."
    )


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
