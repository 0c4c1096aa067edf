"""The reader of linked data files: JSON-LD, Turtle and N-Triples."""
