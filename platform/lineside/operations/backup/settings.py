"""Settings for nightly backups: docs/administrators/backups.md."""

import os

LINESIDE_BACKUP_TO = os.environ.get("LINESIDE_BACKUP_TO", "")
LINESIDE_BACKUP_KEYS = os.environ.get("LINESIDE_BACKUP_KEYS", "").replace(",", " ").split()
LINESIDE_BACKUP_HOUR = int(os.environ.get("LINESIDE_BACKUP_HOUR") or 1)
LINESIDE_BACKUP_DAYS = int(os.environ.get("LINESIDE_BACKUP_DAYS") or 14)
LINESIDE_BACKUP_MONTHS = int(os.environ.get("LINESIDE_BACKUP_MONTHS") or 12)
