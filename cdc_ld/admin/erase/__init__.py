"""Erases something sensitive from a site: from its data, its history and its releases.

Oxigraph keeps a string after its last triple is deleted. So each store that held the value is
written again from nothing, and the old one is deleted.
"""
