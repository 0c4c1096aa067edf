"""The data folder and its snapshots: how they are written, and how pages and exports read them."""
