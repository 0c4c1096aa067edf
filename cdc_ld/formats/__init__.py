"""Readers and writers of file formats, with one folder for each format.

Nothing here uses the store or the web layer. To add an input format, start at `registry.py`.
"""
