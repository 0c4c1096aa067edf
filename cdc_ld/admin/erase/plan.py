"""Works out what an erasure changes, without changing anything."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from cdc_ld.admin.erase.documents import erase_in_documents
from cdc_ld.admin.erase.edits import Edits
from cdc_ld.admin.erase.files import disposable_files, erased_settings
from cdc_ld.admin.erase.hospitals import erase_in_hospitals, hospital_versions, replacement_ids
from cdc_ld.admin.erase.reports import OldVersion, erase_versions, old_versions
from cdc_ld.admin.erase.texts import Texts
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.identifiers import LOCAL, Identifier
from cdc_ld.publish.withdraw import ReportName
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.releases import Release, releases
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.tokens import Token, Tokens
from cdc_ld.validation.engine import load_shapes

_DESCRIBING = ("title", "description", "publisher", "license")


@dataclass(frozen=True, slots=True)
class Erasure:
    """What is to be erased."""

    texts: Texts
    reports: Sequence[ReportName] = ()
    """The reports whose old versions go."""
    reason: str = ""
    """What the public note says."""


@dataclass(frozen=True, slots=True)
class ReleaseEdits:
    """What changes in one release."""

    old: Release
    new: Release
    """Its description without the texts."""
    edits: Edits


@dataclass(frozen=True, slots=True)
class Plan:
    """Everything in a data folder that holds what is to be erased."""

    erasure: Erasure
    versions: set[OldVersion]
    current: Edits
    releases: list[ReleaseEdits]
    new_ids: dict[Identifier, Identifier]
    tokens: list[Token]
    settings: dict[str, tuple[str, str]]
    """The old and new value of each setting."""
    files: list[Path]
    """The files and folders that are deleted."""

    @property
    def is_empty(self) -> bool:
        """Return whether the folder holds none of it."""
        return not (self.is_public or self.tokens or self.files)

    @property
    def is_public(self) -> bool:
        """Return whether the site has published any of it, and so must publish a note."""
        return bool(self.current.versions or self.releases or self.settings)

    @property
    def values(self) -> dict[str, str]:
        """Return what each value that holds a text becomes."""
        found = self.current.values | dict(self.settings.values())
        for each in self.releases:
            found |= each.edits.values
            pairs = ((getattr(each.old, n), getattr(each.new, n)) for n in ("name", *_DESCRIBING))
            found |= {old: new for old, new in pairs if old != new}
        for old in self.tokens:
            new = self.erased_token(old)
            ids = zip(old.hospitals or (), new.hospitals or (), strict=True)
            changes = {old.name: new.name} | {a.text: b.text for a, b in ids}
            found = {before: after for before, after in changes.items() if before != after} | found
        return found

    @property
    def since(self) -> int:
        """Return the first submission whose copies may hold any of it."""
        numbers = [self.current.since, *(each.old.submission for each in self.releases)]
        is_undated = self.tokens or self.settings or self.files
        return 0 if is_undated else min((n for n in numbers if n is not None), default=0)

    def erased_token(self, token: Token) -> Token:
        """Return a token without the texts. It still covers the same hospitals."""
        texts, by_slug = self.erasure.texts, {old.slug: new for old, new in self.new_ids.items()}
        unused = Identifier(LOCAL, f"erased-{token.id}")  # for an id that no hospital has had
        scope = token.hospitals and tuple(
            by_slug.get(each.slug, unused if texts.occur_in(each.text) else each)
            for each in token.hospitals
        )
        # Not the mark: a token may revert whatever was submitted under its name.
        name = f"token {token.id}" if texts.occur_in(token.name) else token.name
        return replace(token, name=name, hospitals=scope)


def plan_erasure(folder: DataFolder, erasure: Erasure, progress: Progress) -> Plan:
    """Return the plan for an erasure. Raises CdcLdError if it cannot be carried out."""
    texts = erasure.texts
    if texts.occur_in(erasure.reason):
        raise CdcLdError("The reason is published, so it must not hold the text to erase.")
    snapshot, shapes, tokens = (
        folder.current(),
        load_shapes(folder.shapes),
        Tokens(folder.path).all(),
    )
    versions = old_versions(snapshot, erasure.reports)
    # The history has every id that a release can have.
    hospitals = list(hospital_versions(snapshot))
    ids = [each for _, hospital in hospitals for each in hospital.identifiers]
    new_ids = replacement_ids(ids, texts)

    def edits_of(source: Snapshot, number: int | None) -> Edits:
        edits = Edits(source, new_ids={old.slug: new.slug for old, new in new_ids.items()})
        if texts:
            own = hospitals if source is snapshot else hospital_versions(source)
            erase_in_hospitals(edits, own, texts, new_ids)
            erase_in_documents(edits, texts, {o.text: n.text for o, n in new_ids.items()}, shapes)
        erase_versions(edits, versions, number)
        return edits

    def release_edits() -> Iterator[ReleaseEdits]:
        known = releases(folder.releases)
        taken = {each.name.casefold() for each in known}
        for done, old in enumerate(known):
            progress("Searching the releases", done, len(known))
            new, edits = _described(old, texts, taken), edits_of(old.snapshot(), None)
            taken.add(new.name.casefold())
            # A release keeps the base URL that it was made with, unless that holds a text.
            base, current_base = edits.site_iris.base, snapshot.iris.base
            if texts.occur_in(base) and not texts.occur_in(current_base):
                edits.new_base = edits.values[base] = current_base
            if new != old or edits.versions or edits.new_base:
                yield ReleaseEdits(old, new, edits)

    progress("Searching the data and its history", 0, None)
    current = edits_of(snapshot, snapshot.number + 1)
    others = erased_settings(folder, texts), disposable_files(folder, texts)
    plan = Plan(erasure, versions, current, list(release_edits()), new_ids, [], *others)
    return replace(plan, tokens=[token for token in tokens if plan.erased_token(token) != token])


def _described(release: Release, texts: Texts, taken: Container[str]) -> Release:
    """Return a release's description without the texts, under a name that is not taken."""
    name = texts.erased(release.name, "erased")
    if name != release.name:
        choices = (f"{name[:58]}-{number}" if number > 1 else name[:64] for number in count(1))
        name = next(each for each in choices if each.casefold() not in taken)
    return replace(
        release,
        name=name,
        title=texts.erased(release.title),
        description=texts.erased(release.description),
        publisher=texts.erased(release.publisher),
        license="" if texts.occur_in(release.license) else release.license,
    )
