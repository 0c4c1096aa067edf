"""The production server behind `cdc-ld serve`: Granian, signals and the log set-up."""
