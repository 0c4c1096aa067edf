"""What templates need in order to draw a page: filters, links, charts and the map."""
