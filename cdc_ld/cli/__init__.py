"""The `cdc-ld` command. Results go to stdout; messages and progress bars go to stderr."""

import errno
import shlex
from typing import Any

import click

from cdc_ld.cli import (
    admin,
    erase,
    hospital,
    importing,
    measure,
    mirror,
    reading,
    revert,
    serving,
    setup,
    suggest,
    token,
)
from cdc_ld.model.advice import Caller, OptionValue, advice_for
from cdc_ld.model.errors import CdcLdError


def _flag(name: str, value: OptionValue) -> str:
    return f"--{name} {shlex.quote(value)}" if isinstance(value, str) else f"--{name}"


class _Commands(click.Group):
    """The command group, which shows expected errors as messages instead of tracebacks."""

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, with any advice in its messages worded as command-line flags."""
        try:
            with advice_for(Caller(_flag)):
                return super().invoke(ctx)
        except CdcLdError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            if error.errno == errno.EPIPE:  # click exits quietly when the pipe's reader closes it
                raise
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}.") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cdc-ld")
def main() -> None:
    """Publish hospital capacity as linked data.

    Try `cdc-ld demo`. For your own data: `cdc-ld import FILE`, then `cdc-ld serve`.
    """


for _module in (
    setup,
    importing,
    suggest,
    measure,
    reading,
    serving,
    hospital,
    token,
    admin,
    revert,
    erase,
    mirror,
):
    for _command in _module.COMMANDS:
        main.add_command(_command)
