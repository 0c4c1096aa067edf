"""The SPARQL query language: its parser, its algebra, and the way back to text.

    >>> from cdc_ld.algebra.parser import parse
    >>> from cdc_ld.algebra.serializer import serialize
    >>> serialize(parse("ask { [] <urn:p> 1 }"))
    'ASK WHERE { _:b0 <urn:p> 1 . }'

The compiler, the rewriting for Oxigraph, the guard and the warnings all work on this algebra. No
engine is given the text that a user wrote.
"""
