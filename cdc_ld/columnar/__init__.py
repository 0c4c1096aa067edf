"""Answers aggregate queries from a snapshot's Parquet tables, exactly as Oxigraph would.

    text ─ parser ─▶ algebra ─ compiler ─▶ SQL ─ engine ─▶ rows

If a query is not known to give the same terms, these modules raise Unsupported, and the query goes
to Oxigraph unchanged.
"""
