"""Mirrors a site into another SPARQL 1.1 store, and lets replicas read the site from there."""
