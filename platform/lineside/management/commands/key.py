from argparse import ArgumentParser
from typing import Any

from journal.keys import fingerprint, retired_keys, signing_key
from journal.seals import rotate_and_seal
from lineside import command


class Command(command.LinesideCommand):
    help = "Print the fingerprint of the key that signs seals and bundles, or replace the key"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--rotate", action="store_true", help="sign with a new key; old seals stay good"
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        return bool(options["rotate"])

    def handle(self, *, rotate: bool, **options: Any) -> None:
        if rotate:
            rotate_and_seal(command.operator())
            self.stderr.write("The key is new. Take a backup, and pass on its fingerprint.", str)
        self.stdout.write(f"{fingerprint(signing_key().public_key())} current")
        for key in retired_keys():
            self.stdout.write(f"{fingerprint(key)} retired")
