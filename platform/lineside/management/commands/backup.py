from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from journal import times
from journal.errors import InputError
from lineside import command
from lineside.operations.backup import schedule
from lineside.operations.backup.encryption import write_new_key
from lineside.operations.backup.write import write_backup


class Command(command.LinesideCommand):
    help = "Save the whole installation, with its keys and seals, to one file"
    seals_afterwards = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        what = parser.add_mutually_exclusive_group()
        what.add_argument(
            "--nightly", action="store_true", help="make and test the encrypted nightly backup now"
        )
        what.add_argument(
            "--new-key",
            type=Path,
            metavar="FILE",
            help="write a private key for nightly backups, and print its public key",
        )
        what.add_argument(
            "file", nargs="?", type=Path, default=Path(), help="a new file, or a folder for one"
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        return not options["new_key"]

    def handle(self, *, file: Path, nightly: bool, new_key: Path | None, **options: Any) -> None:
        if new_key:
            self.stdout.write(write_new_key(new_key))
            advice = f"Keep {new_key} away from this server. Without it no backup can be opened."
            self.stderr.write(advice, str)
        elif nightly:
            self._make_nightly()
        else:
            self._save(file)

    def _make_nightly(self) -> None:
        if not schedule.is_scheduled():
            raise InputError("set LINESIDE_BACKUP_TO and LINESIDE_BACKUP_KEYS first")
        outcome = schedule.back_up_now()
        if outcome.problem:
            raise command.CheckFailedError(outcome.problem)
        self.stdout.write(f"{outcome.file} is stored, and passed its restore test.")

    def _save(self, file: Path) -> None:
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
