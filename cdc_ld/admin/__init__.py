"""Looking after a site: releases, backups, and a check of the whole store."""
