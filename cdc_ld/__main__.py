"""Runs the `cdc-ld` command as `python -m cdc_ld`."""

from cdc_ld.cli import main

if __name__ == "__main__":
    main(prog_name="cdc-ld")
