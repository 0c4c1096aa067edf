"""Matches the hospitals in a submission to the site's, and merges their details."""

from collections.abc import Iterator
from datetime import date

from cdc_ld.model.entry import Entry
from cdc_ld.model.hospital import Hospital, is_same_name
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import Problem, SourceLocation, quoted
from cdc_ld.publish.id_clashes import Clash, is_same_id
from cdc_ld.store.lookup import lookup_hospital
from cdc_ld.store.snapshot import Snapshot


class IdentityError(ValueError):
    """An entry's identifiers do not say for certain which hospital it is about."""


class HospitalResolver:
    """Finds hospitals by identifier for one submission, and collects the details that it gives."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.stored: dict[str, Hospital] = {}
        self._snapshot = snapshot
        self._by_slug: dict[str, Hospital | None] = {}
        self._added: dict[str, Identifier] = {}
        """The identifiers that this submission gives a hospital, by slug."""
        self._new_names: dict[str, str] = {}
        """The first name that this submission gives each hospital that has none, by its id."""
        self._statements: dict[str, dict[Hospital, tuple[date, SourceLocation]]] = {}

    def find(self, identifier: Identifier) -> Hospital | None:
        """Return the hospital as it was before this submission, or None if it is unknown.

        A hospital that this submission adds has only its identifier.
        """
        slug = identifier.slug
        if slug not in self._by_slug:
            hospital = self._by_slug[slug] = lookup_hospital(self._snapshot, slug)
            if hospital:
                self.stored[hospital.id] = hospital
        return self._by_slug[slug]

    def clashes(self, stated: Hospital) -> list[Clash]:
        """Return the identifiers that lead to a hospital only by looking like another scheme's.

        There are none for a hospital that another of the identifiers names in its own scheme.
        """
        found, named = [], set()
        for identifier in stated.identifiers:
            if (hospital := self.find(identifier)) is None:
                continue
            slug = identifier.slug
            held = self._added.get(slug) or next(
                (own for own in hospital.identifiers if own.slug == slug), identifier
            )
            if is_same_id(identifier, held):
                named.add(hospital.id)
            else:
                name = hospital.name or self._new_names.get(hospital.id)
                found.append(Clash(identifier, stated.name, held, hospital.id, name))
        return [clash for clash in found if clash.hospital_id not in named]

    def resolve(self, stated: Hospital) -> Hospital:
        """Return the hospital that has any of these identifiers, or else a new one.

        From then on, `find` returns it for each of them. Raises IdentityError if they belong to
        different hospitals.
        """
        found = {h.id: h for identifier in stated.identifiers if (h := self.find(identifier))}
        if len(found) > 1:
            first, second, *_ = found
            raise IdentityError(
                f"its ids belong to two hospitals, {first} and {second}. If they are one, join "
                f"them with `cdc-ld hospital link {first} {second}`."
            )
        hospital = next(iter(found.values()), None) or Hospital(stated.identifiers[:1])
        for identifier in stated.identifiers:
            if self._by_slug[identifier.slug] is None:
                self._added[identifier.slug] = identifier
            self._by_slug[identifier.slug] = hospital
        if stated.name and not hospital.name:
            self._new_names.setdefault(hospital.id, stated.name)
        return hospital

    def add_details(self, hospital_id: str, entry: Entry) -> None:
        """Record the details that an entry gives for its hospital. The latest day's details win."""
        assert entry.hospital is not None
        statements = self._statements.setdefault(hospital_id, {})
        day = entry.report.day if entry.report else date.max
        earlier = statements.get(entry.hospital)
        if earlier is None or earlier[0] < day:
            statements[entry.hospital] = (day, entry.location)

    def merged(self) -> Iterator[tuple[Hospital | None, Hospital, list[Problem]]]:
        """Yield each hospital before and after, with warnings for details that disagree."""
        for hospital_id, statements in self._statements.items():
            ordered = sorted(statements.items(), key=lambda statement: statement[1][0])
            hospital = self.resolve(ordered[0][0])
            first_values: dict[tuple[str, bool], object] = {}
            warnings = {}
            for stated, (_, location) in ordered:
                hospital = hospital.updated_by(stated)
                for name, value in stated.details.items():
                    earlier = first_values.setdefault((name, bool(stated.curated)), value)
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
                    if message := _name_warning(before, stated):
                        warnings["name"] = location.warning(
                            "hospital-details-differ", message, "name", stated.name
                        )
            yield before, hospital, list(warnings.values())


def _name_warning(stored: Hospital, stated: Hospital) -> str | None:
    """Return a warning if the submission gives a stored hospital another name, or else None.

    A different name is the only sign of a mistyped id, or of two sources that use the same id for
    different hospitals.
    """
    if not (stored.name and stated.name) or "name" in stated.curated:
        return None
    if is_same_name(stored.name, stated.name):
        return None
    # A name from a directory often differs from the one in reports, so that alone is no warning.
    is_curated = "name" in stored.curated
    if is_curated and not set(stated.identifiers).isdisjoint(stored.identifiers):
        return None
    return (
        f"hospital {stored.id} is {quoted(stored.name)} on the site and {quoted(stated.name)} here"
        f"{'' if is_curated else ', which becomes its name'}. If these are two hospitals, the id "
        "is wrong, and these reports land on the other one's page."
    )
