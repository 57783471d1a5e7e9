"""The backup file: a ZIP of the manifest, each table as COPY text, the keys and stored files."""

from collections import Counter

import msgspec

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


class ArchivedRange(msgspec.Struct):
    """An archive file that the backup relies on, and how many events are only there."""

    site: str
    first: int
    last: int
    events: int
    file: str
    sha256: str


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
    # By site: what `verify` found wrong with its journal, or with its seals.
    damaged: dict[str, str] = {}
    warnings: dict[str, str] = {}
    archive: list[ArchivedRange] = []

    def remarks(self) -> list[str]:
        archived: Counter[tuple[str, str]] = Counter()
        for each in self.archive:
            archived[each.site, each.file.rpartition("/events/")[0]] += each.events
        return [
            *(
                f"{site}: {events:,} events are only in the archive, in {folder}: keep that too"
                for (site, folder), events in archived.items()
            ),
            *(f"{site}: DAMAGED when it was saved: {text}" for site, text in self.damaged.items()),
            *(f"{site}: warning: {text}" for site, text in self.warnings.items()),
        ]
