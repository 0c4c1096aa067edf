"""`python -m cdc_ld` is the `cdc-ld` command."""

from cdc_ld.cli import main

if __name__ == "__main__":
    main(prog_name="cdc-ld")
