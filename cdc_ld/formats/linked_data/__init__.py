"""Linked data as a file format: JSON-LD, Turtle and N-Triples."""
