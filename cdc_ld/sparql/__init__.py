"""Users' SPARQL queries: the guard, the formats of their results, and the workers that run them."""
