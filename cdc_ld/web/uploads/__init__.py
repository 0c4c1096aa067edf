"""Uploads: reading them from a request, keeping them until they are confirmed, and previews."""
