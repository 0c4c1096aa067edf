"""What cdc-ld knows about hospitals and their reports. Nothing here does I/O."""
