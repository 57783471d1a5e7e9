"""Making one nightly backup: written, encrypted, read back and restored on trial.

Writing and restoring are the ordinary commands, in processes of their own.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlencode

from django.conf import settings
from django.db import DatabaseError, connection, connections

from journal import files, times
from journal.archive.places import STORE_FOLDER as ARCHIVE
from journal.private_files import private_folder, replacing
from lineside.operations.backup.destination import backup_name, destination, outlived
from lineside.operations.backup.encryption import encrypt, write_new_key

_LONGEST_PROBLEM = 1_000
# The restored copy, the file in clear and the database's log, in sizes of the database.
_ROOM_FOR_A_TEST = 2.5


class Outcome(NamedTuple):
    """`file` is empty if none was stored. With a file, a `problem` is that of its test."""

    file: str
    problem: str


class BackupError(Exception):
    pass


def make_backup() -> Outcome:
    stored, name = "", backup_name(times.now())
    try:
        place = destination()
        with _scratch() as scratch:
            clear, test_key = scratch / "backup.zip", scratch / "test-key.txt"
            _run(["backup", str(clear)], os.environ)
            # The test has a key for this once, so the server keeps none that opens a backup.
            public_keys = [*settings.LINESIDE_BACKUP_KEYS, write_new_key(test_key)]
            with clear.open("rb") as source, place.writing(name) as target:
                encrypt(source, target, public_keys)
            stored = name
            clear.unlink()
            with place.local_path(name) as path:
                _restore_on_trial(path, test_key, scratch / "home")
        # Only now: older backups may be the last good ones.
        days, months = settings.LINESIDE_BACKUP_DAYS, settings.LINESIDE_BACKUP_MONTHS
        for old in outlived(place.names(), days, months):
            if old < name:
                place.delete(old)
    except Exception as error:
        # Whatever the store, the database or the cipher raised, somebody must be told.
        stage = f"{name} was stored, but then" if stored else "no backup was stored"
        return Outcome(stored, f"{stage}: {error}"[:_LONGEST_PROBLEM].replace("\0", ""))
    return Outcome(stored, "")


@contextmanager
def _scratch() -> Iterator[Path]:
    folder = settings.LINESIDE_HOME / "scratch" / "backup"
    shutil.rmtree(folder, ignore_errors=True)
    try:
        yield private_folder(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _restore_on_trial(backup: Path, key: Path, home: Path) -> None:
    _check_room()
    _lend_archive(private_folder(home))
    # Nothing else may lead the copy to this installation's files or servers.
    own = ("LINESIDE_", "DATABASE_", "REDIS_")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    with _empty_database() as url:
        variables |= {"LINESIDE_HOME": str(home), "DATABASE_URL": url}
        _run(["restore", str(backup), "--key", str(key)], variables)


def _lend_archive(home: Path) -> None:
    """Put the file store's archive where the copy looks for it: verifying reads those files."""
    if isinstance(store := files.store(), files.HomeStorage):
        (home / ARCHIVE).symlink_to(store.path(ARCHIVE))
        return
    for name in files.names_in(ARCHIVE):
        with files.open_file(name) as stored, replacing(home / name) as copy:
            shutil.copyfileobj(stored, copy)


def _check_room() -> None:
    """A test that filled the disk would stop the recording. Another server's disk is unknown."""
    if settings.LINESIDE_EMBEDDED_POSTGRES:
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_database_size(current_database())")
            needed = cursor.fetchone()[0] * _ROOM_FOR_A_TEST
        if shutil.disk_usage(settings.LINESIDE_HOME).free < needed:
            raise BackupError(f"the restore test needs {needed / 1e6:,.0f} MB free in the home")


@contextmanager
def _empty_database() -> Iterator[str]:
    """The URL of a database beside the installation's own, which is dropped afterwards."""
    owner = connections["owner"]
    # PostgreSQL would cut a longer name short, perhaps to that of the real database.
    name = f"{owner.settings_dict['NAME'].encode()[:50].decode(errors='ignore')}_restore_test"
    quoted = owner.ops.quote_name(name)

    def run(statement: str) -> None:
        try:
            with owner.cursor() as cursor:
                cursor.execute(statement)
        finally:
            owner.close()

    drop = f"DROP DATABASE IF EXISTS {quoted} WITH (FORCE)"
    try:
        run(drop)
        run(f"CREATE DATABASE {quoted} ENCODING 'UTF8' TEMPLATE template0")
    except DatabaseError as error:
        raise BackupError(
            f"the restore test has no database ({str(error).strip()}):"
            " the owner's role needs CREATEDB"
        ) from None
    try:
        yield _url_of(name)
    finally:
        run(drop)


def _url_of(database: str) -> str:
    if settings.LINESIDE_EMBEDDED_POSTGRES:
        owner = connections["owner"].settings_dict
        socket = urlencode({"host": owner["HOST"], "port": owner["PORT"]})
        return f"postgresql://{owner['USER']}@/{quote(database)}?{socket}"
    url = os.environ.get("DATABASE_OWNER_URL") or os.environ["DATABASE_URL"]
    return re.sub(r"^([^:]+://[^/?]*)[^?]*", lambda server: f"{server[1]}/{quote(database)}", url)


def _run(arguments: list[str], variables: Mapping[str, str]) -> None:
    command = [sys.executable, "-P", "-m", "lineside", *arguments]
    result = subprocess.run(
        command, env=variables, capture_output=True, encoding="utf-8", errors="replace"
    )
    if result.returncode:
        damage = [line for line in result.stdout.splitlines() if "DAMAGED" in line]
        said = damage[:3] or result.stderr.splitlines()[-1:] or [f"exit code {result.returncode}"]
        raise BackupError(f"`lineside {arguments[0]}` failed: {'; '.join(said)}")
