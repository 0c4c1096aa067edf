"""Answers aggregate queries from a snapshot's Parquet tables, exactly as Oxigraph would.

    text ─ parsing ─▶ algebra ─ patterns, selecting, expressions ─▶ SQL ─ engine ─▶ rows

Whatever is not known to give the same terms raises Unsupported, and goes to Oxigraph unchanged.
"""
