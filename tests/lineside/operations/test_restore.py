"""What is wrong with a backup's file is found before the database is touched."""

from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from journal.errors import InputError
from lineside.operations.backup.restore import restore_backup

CENTRAL_ENTRY = b"PK\x01\x02"


@pytest.mark.parametrize(
    ("after", "offset"),
    [(CENTRAL_ENTRY, 6), (CENTRAL_ENTRY, 8), (CENTRAL_ENTRY, 10), (b"PK\x05\x06", 17), (b"tsv", 5)],
    ids=["version", "flags", "method", "directory", "rows"],
)
def test_damage_anywhere_in_the_archive_is_bad_input(tmp_path, after, offset):
    path = tmp_path / "backup.zip"
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr("tables/journal_event.tsv", "1\t2\n" * 100)
    content = bytearray(path.read_bytes())
    content[content.index(after) + offset] ^= 0xFF
    path.write_bytes(content)
    with pytest.raises(InputError, match="is damaged"):
        restore_backup(path)


def test_a_later_format_is_not_called_damaged(tmp_path):
    path = tmp_path / "backup.zip"
    with ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", '{"format": 2, "version": "9.0", "tables": {}}')
    with pytest.raises(InputError, match=r"made by a newer Lineside, 9\.0"):
        restore_backup(path)
