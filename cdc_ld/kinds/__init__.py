"""The kinds of report, one folder each. `registry` finds them, and `kind` says what each has."""
