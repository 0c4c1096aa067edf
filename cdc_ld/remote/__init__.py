"""A copy of a site in another SPARQL 1.1 store: keeping it in step, and reading from it."""
