from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from journal import times
from lineside import command
from lineside.operations.backup.write import write_backup


class Command(command.LinesideCommand):
    help = "Save the whole installation, with its keys and seals, to one file"
    seals_afterwards = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", nargs="?", type=Path, default=Path(), help="a new file, or a folder for one"
        )

    def handle(self, *, file: Path, **options: Any) -> None:
        if file.is_dir():
            file /= f"lineside-backup-{times.now():%Y%m%dT%H%M%SZ}.zip"
        manifest = write_backup(file)
        events = next(table.rows for table in manifest.tables if table.name == "journal_event")
        self.stdout.write(str(file))
        warning = "The file holds the signing key and password hashes: keep it safe."
        self.stderr.write(f"Saved {events} events. {warning}", str)
        for remark in manifest.remarks():
            self.stderr.write(remark)
        if manifest.damaged:
            self.stderr.write("This backup holds a damaged journal. Keep the earlier backups.")
