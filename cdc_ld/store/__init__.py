"""Where the data is kept, and how pages and exports read it."""
