"""Putting a backup into an empty installation."""

import shutil
from hashlib import sha256
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import BadZipFile, ZipFile

import msgspec
import psycopg
from django.conf import settings
from django.db import connections, transaction
from django.db.backends.utils import CursorWrapper
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from psycopg import sql

from exports.bundle.check import ZIP_DAMAGE
from journal import files, key_files, times
from journal.errors import InputError
from lineside.operations.backup.format import (
    FORMAT,
    KEYS,
    MANIFEST,
    BackupManifest,
    BackupTable,
    FormatStamp,
)
from lineside.operations.database import migrate


def restore_backup(path: Path) -> BackupManifest:
    """Restore a backup and return its manifest.

    A file that turns out damaged leaves the installation as it was.
    """
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    _check_archive(path)
    try:
        with ZipFile(path) as archive:
            manifest = _read_manifest(archive, path)
            with transaction.atomic(using="owner"), connections["owner"].cursor() as cursor:
                _clear_unused_schema(cursor)
                _create_schema(manifest)
                for table in manifest.tables:
                    _load_table(archive, cursor, table)
                _continue_sequences(cursor)
                cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
                _write_files(archive)
    except (BadZipFile, KeyError, msgspec.DecodeError, psycopg.DataError) as error:
        raise _unusable(path, error) from None
    migrate()
    with connections["owner"].cursor() as cursor:
        cursor.execute("ANALYZE journal_event")
    return manifest


def _check_archive(path: Path) -> None:
    """Check every member's checksum first.

    It comes at the member's end, when the rows would already be in the database.
    """
    try:
        with ZipFile(path) as archive:
            if member := archive.testzip():
                raise BadZipFile(f"{member} does not match its checksum")
    except ZIP_DAMAGE as error:
        raise _unusable(path, error) from None


def _unusable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is not a Lineside backup, or is damaged: {error}")


def _read_manifest(archive: ZipFile, path: Path) -> BackupManifest:
    text = archive.read(MANIFEST)
    stamp = msgspec.json.decode(text, type=FormatStamp)
    if stamp.format <= FORMAT:
        manifest = msgspec.json.decode(text, type=BackupManifest)
        known = MigrationLoader(None).disk_migrations
        if all(each in known for each in manifest.migrations):
            return manifest
    raise InputError(
        f"{path} was made by a newer Lineside, {stamp.version}: restore it with that one"
    )


def _write_files(archive: ZipFile) -> None:
    for name in archive.namelist():
        member = PurePosixPath(name)
        if name.endswith("/") or len(member.parts) < 2:
            continue
        if any(part.startswith(".") for part in member.parts):
            continue
        if str(member.parent) == KEYS:
            _restore_key(member.name, archive.read(name))
        elif member.parts[0] in (files.SEALS, files.LASTING):
            _restore_stored(archive, member)
    # What a runtime left here belongs to another journal, and must not be forwarded into this one.
    if (spool := settings.LINESIDE_HOME / "spool").exists():
        spool.rename(spool.with_name(f"spool.before-restore-{times.now():%Y%m%dT%H%M%S}"))


def _restore_key(name: str, content: bytes) -> None:
    if name in key_files.names() and (present := key_files.read(name)) != content:
        key_files.write(f".{name}.before-restore", present)
    key_files.write(name, content)


def _restore_stored(archive: ZipFile, member: PurePosixPath) -> None:
    name = str(member)
    if files.exists(name):
        with files.open_file(name) as present, archive.open(name) as saved:
            if _digest(present) == _digest(saved):
                return
            files.save(str(member.with_name(f".{member.name}.before-restore")), present)
    with archive.open(name) as saved, files.writing(name) as target:
        shutil.copyfileobj(saved, target)


def _digest(file: IO[bytes]) -> bytes:
    digest = sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.digest()


def _clear_unused_schema(cursor: CursorWrapper) -> None:
    """Drop the empty tables that an earlier command created, whose schema may be too new.

    Refuses an installation that is in use.
    """
    introspection = connections["owner"].introspection
    tables = introspection.django_table_names(only_existing=True)
    for table in {"journal_event", "auth_user"}.intersection(tables):
        cursor.execute(f"SELECT EXISTS (SELECT FROM {table})")
        if cursor.fetchone()[0]:
            raise InputError(
                "this installation already has events or users, and restoring never overwrites:"
                " point LINESIDE_HOME (and DATABASE_URL, if set) at an empty one"
            )
    if tables:
        names = sql.SQL(", ").join(map(sql.Identifier, [*tables, "django_migrations"]))
        cursor.cursor.execute(sql.SQL("DROP TABLE {} CASCADE").format(names))


def _create_schema(manifest: BackupManifest) -> None:
    executor = MigrationExecutor(connections["owner"])
    graph = executor.loader.graph
    wanted = set(manifest.migrations)
    latest = [
        node for node in wanted if not wanted & {c.key for c in graph.node_map[node].children}
    ]
    executor.migrate(sorted(latest))


def _load_table(archive: ZipFile, cursor: CursorWrapper, table: BackupTable) -> None:
    name = sql.Identifier(table.name)
    if table.name != "journal_event":
        # A migration may have put rows in, and the backup has those too.
        cursor.cursor.execute(sql.SQL("DELETE FROM {}").format(name))
    columns = sql.SQL(", ").join(map(sql.Identifier, table.columns))
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(name, columns)
    with archive.open(table.member) as member, cursor.cursor.copy(statement) as copy:
        while chunk := member.read(1 << 20):
            copy.write(chunk)
    if cursor.rowcount != table.rows:
        raise BadZipFile(f"{table.member} has {cursor.rowcount} rows instead of {table.rows}")


def _continue_sequences(cursor: CursorWrapper) -> None:
    introspection = connections["owner"].introspection
    for table in introspection.django_table_names(only_existing=True):
        for sequence in introspection.get_sequences(cursor, table):
            cursor.cursor.execute(
                sql.SQL("SELECT setval({}, max({})) FROM {} HAVING max({}) > 0").format(
                    sequence["name"],
                    sql.Identifier(sequence["column"]),
                    sql.Identifier(table),
                    sql.Identifier(sequence["column"]),
                )
            )
