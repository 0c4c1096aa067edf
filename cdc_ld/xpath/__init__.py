"""XPath's values, operators and casts in Python, for the cases that Oxigraph gets wrong.

Every function returns None where XPath raises an error, which SPARQL shows as an unbound value.
Where XPath leaves a choice, integers have no limit, a decimal is truncated to 18 places, and a date
or time with no zone is in UTC.
"""
