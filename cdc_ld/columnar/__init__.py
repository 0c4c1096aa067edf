"""Answers queries from a snapshot's Parquet tables.

    algebra ─ compiler ─▶ SQL ─ engine ─▶ rows

`catalog` says where each property's triples are. `matching`, `relation`, `patterns` and `compiler`
turn patterns into joins, and the package `expressions` does the rest. What they cannot do raises
Unsupported, and the query goes to Oxigraph.
"""
