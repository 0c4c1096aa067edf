"""Commands for the tokens with which hospitals submit over the web."""

import click

from cdc_ld.cli.common import data_option, echo_table, say
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.text import clean_text
from cdc_ld.publish.setup import ensure_site
from cdc_ld.store.documents import find_hospital
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.tokens import Token, Tokens


@click.group()
def token() -> None:
    """Make, list and revoke tokens for submitting over the web."""


@token.command()
@data_option
@click.option("--hospital", "hospitals", metavar="ID", multiple=True, help="[default: all]")
@click.option("--name", help="Who holds it. This is published with each of its submissions.")
def create(folder: DataFolder, hospitals: tuple[str, ...], name: str | None) -> None:
    """Print a new token. It cannot be shown again."""
    scope = [given_identifier(text) for text in hospitals]
    ensure_site(folder)
    for identifier in scope:
        if not find_hospital(folder.current(), identifier.text):
            say(f"The site has no hospital {identifier.text} yet. This token can add it.")
    created, secret = Tokens(folder.path).create(clean_text(name or ""), scope)
    say(f"Token {created.id} covers {_scope(created)}. Keep it secret; it is shown only now.")
    click.echo(secret)


@token.command("list")
@data_option
def list_(folder: DataFolder) -> None:
    """List the tokens, without their secrets."""
    folder.require()
    rows = [
        [t.id, t.name, _scope(t), t.created, t.revoked or ""] for t in Tokens(folder.path).all()
    ]
    echo_table(["id", "name", "covers", "created", "revoked"], rows)


@token.command()
@click.argument("id")
@data_option
def revoke(id: str, folder: DataFolder) -> None:
    """End a token at once. ID is from the list, or is the token itself."""
    folder.require()
    say(f"Token {Tokens(folder.path).revoke(id).id} is revoked.")


def _scope(record: Token) -> str:
    return (
        "all hospitals" if record.hospitals is None else ", ".join(i.text for i in record.hospitals)
    )


COMMANDS = (token,)
