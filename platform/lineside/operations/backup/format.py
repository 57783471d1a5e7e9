"""The backup file: a ZIP of the manifest, each table as COPY text, the keys and stored files."""

from pathlib import Path

import msgspec
from django.conf import settings

FORMAT = 1
MANIFEST = "manifest.json"
KEYS = "keys"


class BackupTable(msgspec.Struct):
    name: str
    columns: list[str]
    rows: int

    @property
    def member(self) -> str:
        return f"tables/{self.name}.tsv"


class FormatStamp(msgspec.Struct):
    """The members that every format's manifest has, so that an older Lineside can say why it cannot
    restore a backup.
    """

    format: int
    version: str


class BackupManifest(FormatStamp):
    made_at: str
    # The schema that the rows fit, as (app, migration). Restoring migrates onward from there.
    migrations: list[tuple[str, str]]
    tables: list[BackupTable]


def keys_folder() -> Path:
    return Path(settings.LINESIDE_HOME, KEYS)
