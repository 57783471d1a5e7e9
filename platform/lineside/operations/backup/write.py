"""Making a backup while the installation is in use."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec
from django.db import connections, transaction
from django.db.backends.utils import CursorWrapper
from django.db.migrations.recorder import MigrationRecorder
from psycopg import sql

from journal import files, key_files, times
from journal.archive.places import events_place
from journal.errors import InputError
from journal.models import ArchiveFile, Site
from journal.private_files import sync_folder
from journal.seals import seal_all
from journal.verify import vanished_sites, verify_site
from lineside import __version__
from lineside.operations.backup.format import (
    FORMAT,
    KEYS,
    MANIFEST,
    ArchivedRange,
    BackupManifest,
    BackupTable,
)
from lineside.operations.each_site import for_each_site

# A session would bring back a login that has ended since. The others lack their scratch files.
_LEFT_OUT = {"django_session", "export_exportjob", "ingest_upload"}


def write_backup(path: Path) -> BackupManifest:
    if path.exists():
        raise InputError(f"{path} exists already: choose another name, or remove it first")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}")
    # Before sealing, which would hide that the seals were missing.
    verdicts = [
        *vanished_sites(),
        *for_each_site(verify_site, list(Site.objects.all()), "Verifying"),
    ]
    seal_all()
    # The file holds the signing key and password hashes, and is created for its owner alone.
    with NamedTemporaryFile(dir=path.parent, prefix=".", suffix=".partial", delete=False) as draft:
        try:
            with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                # Seals before tables, so that no seal speaks of an event that the backup lacks.
                _write_stored(archive, files.SEALS)
                _write_keys(archive)
                manifest = _write_tables(archive)
                # Lasting files after them, so that no row names a file that the backup lacks.
                _write_stored(archive, files.LASTING)
                manifest.damaged = {
                    each.site_code: each.problem for each in verdicts if each.problem
                }
                manifest.warnings = {
                    each.site_code: each.warning for each in verdicts if each.warning
                }
                if manifest.damaged:
                    archive.writestr("DAMAGED.txt", "\n".join(manifest.remarks()) + "\n")
                archive.writestr(MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).replace(path)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    sync_folder(path.parent)
    return manifest


def _write_keys(archive: ZipFile) -> None:
    for name in key_files.names():
        archive.writestr(f"{KEYS}/{name}", key_files.read(name))


def _write_stored(archive: ZipFile, folder: str) -> None:
    for name in files.names_in(folder):
        with (
            suppress(FileNotFoundError),
            files.open_file(name) as stored,
            archive.open(name, "w", force_zip64=True) as member,
        ):
            shutil.copyfileobj(stored, member)


def _write_tables(archive: ZipFile) -> BackupManifest:
    owner = connections["owner"]
    with transaction.atomic(using="owner"), owner.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        names = set(owner.introspection.django_table_names(only_existing=True)) - _LEFT_OUT
        return BackupManifest(
            format=FORMAT,
            made_at=times.format_instant(times.now()),
            version=__version__,
            migrations=sorted(MigrationRecorder(owner).applied_migrations()),
            tables=[_write_table(archive, cursor, name) for name in sorted(names)],
            archive=[
                ArchivedRange(
                    e.site.code, e.first, e.last, e.removed, str(events_place(e)), e.sha256
                )
                for e in ArchiveFile.objects.using("owner").select_related("site").order_by("pk")
            ],
        )


def _write_table(archive: ZipFile, cursor: CursorWrapper, name: str) -> BackupTable:
    cursor.execute(
        "SELECT attname FROM pg_attribute WHERE attrelid = quote_ident(%s)::regclass"
        " AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum",
        [name],
    )
    table = BackupTable(name, [column for (column,) in cursor.fetchall()], rows=0)
    statement = sql.SQL("COPY {} ({}) TO STDOUT").format(
        sql.Identifier(name), sql.SQL(", ").join(map(sql.Identifier, table.columns))
    )
    with (
        archive.open(table.member, "w", force_zip64=True) as member,
        cursor.cursor.copy(statement) as rows,
    ):
        for row in rows:
            member.write(row)
            table.rows += 1
    return table
