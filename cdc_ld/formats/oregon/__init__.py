"""Oregon's master bed extract. Its rows are about patients, so only their counts leave here."""
