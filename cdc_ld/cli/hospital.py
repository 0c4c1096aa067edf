"""Commands that list and edit hospitals."""

import json
from collections.abc import Callable

import click

from cdc_ld.cli.common import SUBMITTER, data_option, echo_table, say
from cdc_ld.model.hospital import DETAILS, Hospital
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.problems import printable
from cdc_ld.publish.edit_hospitals import edit_hospital, remove_hospital, unlink_hospital
from cdc_ld.publish.link_hospitals import link_hospitals
from cdc_ld.publish.setup import ensure_site
from cdc_ld.store.documents import hospitals, require_hospital
from cdc_ld.store.folder import DataFolder

_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


@click.group()
def hospital() -> None:
    """List hospitals, edit their details, and give one several ids."""


@hospital.command("list")
@data_option
@_json_option
def list_(folder: DataFolder, as_json: bool) -> None:
    """List every hospital."""
    found = hospitals(folder.current())
    if as_json:
        click.echo(json.dumps([_as_json(h) for h in found], indent=2))
        return
    rows = [
        [
            h.id,
            h.name or "",
            h.county or "",
            h.state or "",
            " ".join(i.text for i in h.identifiers[1:]),
        ]
        for h in found
    ]
    echo_table(["id", "name", "county", "state", "further ids"], rows)


@hospital.command()
@click.argument("id")
@data_option
def show(id: str, folder: DataFolder) -> None:
    """Print one hospital's details as JSON."""
    source = folder.current()
    [found] = hospitals(source, [require_hospital(source, id)])
    click.echo(json.dumps(_as_json(found), indent=2))


def _detail_options(command: Callable[..., None]) -> Callable[..., None]:
    for name in reversed(DETAILS):
        command = click.option(f"--{name}")(command)
    return command


@hospital.command()
@click.argument("id")
@data_option
@_detail_options
def add(id: str, folder: DataFolder, **details: str | None) -> None:
    """Add a hospital before its first report."""
    ensure_site(folder)
    given = {name: text for name, text in details.items() if text}
    say(f"Added {edit_hospital(folder, given_identifier(id), given, SUBMITTER, add=True).id}.")


@hospital.command()
@click.argument("id")
@data_option
@_detail_options
def edit(id: str, folder: DataFolder, **details: str | None) -> None:
    """Change details. An empty value, as in --telephone "", removes one."""
    given = {name: text.strip() for name, text in details.items() if text is not None}
    if not given:
        raise click.UsageError("Say what to change, such as --name.")
    say(f"Saved {edit_hospital(folder, given_identifier(id), given, SUBMITTER).id}.")


@hospital.command()
@click.argument("id")
@click.argument("other_id")
@data_option
@click.option("--dry-run", is_flag=True, help="Say what would move, and change nothing.")
@click.option("--force", is_flag=True, help="Join hospitals whose records differ in size.")
def link(id: str, other_id: str, folder: DataFolder, dry_run: bool, force: bool) -> None:
    """Say that OTHER_ID is the hospital ID. Reports under either then land on ID's page."""
    ids = given_identifier(id), given_identifier(other_id)
    done = link_hospitals(folder, *ids, SUBMITTER, is_dry_run=dry_run, is_forced=force)
    for line in done.changes:
        say(printable(line))
    for warning in done.warnings:
        say(f"warning: {printable(warning)}")
    texts = ", ".join(each.text for each in done.hospital.identifiers)
    say(f"{done.hospital.id} {'would have' if dry_run else 'has'} the ids {texts}.")
    if dry_run:
        say("This was a dry run. Nothing was changed.")
    elif done.submission:
        say(f"This is submission {done.submission}. `cdc-ld revert {done.submission}` undoes it.")


@hospital.command()
@click.argument("id")
@data_option
@click.option("--reason", help="Why. It is published.")
def remove(id: str, folder: DataFolder, reason: str | None) -> None:
    """Remove a hospital that has no reports. It stays in the history."""
    number = remove_hospital(folder, given_identifier(id), SUBMITTER, reason)
    say(f"Removed {id} as submission {number}.")


@hospital.command()
@click.argument("other_id")
@data_option
def unlink(other_id: str, folder: DataFolder) -> None:
    """Remove an alias (a further id) from its hospital. Its reports stay where they are."""
    left = unlink_hospital(folder, given_identifier(other_id), SUBMITTER)
    say(f"{other_id} is no longer an id of {left.id}.")


def _as_json(found: Hospital) -> dict[str, object]:
    details = {n: v if isinstance(v, str) else float(v) for n, v in found.details.items()}
    return {"id": found.id, "identifiers": [i.text for i in found.identifiers], **details}


COMMANDS = (hospital,)
