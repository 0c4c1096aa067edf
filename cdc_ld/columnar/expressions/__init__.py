"""Compiles SPARQL's expressions and aggregates to SQL.

`evaluation` finds the operation for each operator and function. The other modules define those
operations, each for one family of types. They follow `cdc_ld.xpath`, which Oxigraph uses.
"""
