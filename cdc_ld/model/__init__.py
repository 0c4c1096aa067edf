"""The basic types: hospitals, identifiers, dates, numbers and problems. Nothing here does I/O."""
