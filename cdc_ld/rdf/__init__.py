"""RDF terms, JSON-LD, and the triples of hospitals and submissions."""
