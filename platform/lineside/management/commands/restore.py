from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command

from lineside import command
from lineside.operations.backup.encryption import decrypted
from lineside.operations.backup.restore import restore_backup
from lineside.operations.database import database


class Command(command.LinesideCommand):
    help = "Put a backup into an empty installation, and verify it"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="what `lineside backup` wrote")
        parser.add_argument(
            "--key", type=Path, metavar="FILE", help="the private key of an encrypted backup"
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        # The schema must first be the backup's own, so the usual migration comes later.
        return False

    def handle(self, *, file: Path, key: Path | None, **options: Any) -> None:
        with database(migrated=False):
            with decrypted(file, key) as clear:
                manifest = restore_backup(clear)
            self.stdout.write(f"Restored the backup of {manifest.made_at}.")
            for remark in manifest.remarks():
                self.stdout.write(remark)
            call_command("verify")
