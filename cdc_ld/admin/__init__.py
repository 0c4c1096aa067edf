"""Site maintenance: releases, backups, and a check of the whole store."""
