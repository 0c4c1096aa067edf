"""HTTP mechanisms that the views share: negotiation, headers, errors, paging and auth."""
