import os
import stat
from zipfile import ZipFile

from tests.support.installation import Installation

FILL = r"""
from django.contrib.auth.models import User
from journal import audit, files
from journal.sites import ensure_site
User.objects.create_user("night-shift")
files.save("files/originals/a", b"lasting")
files.save("exports/a", b"scratch")
audit.record(ensure_site("lipa", "Europe/Belgrade"), "note", {"text": "Čačak\t\\N\n"})
"""
READ = """
from django.contrib.auth.models import User
from journal.models import Event
from journal.sites import ensure_site
print(User.objects.get().username, ascii(Event.objects.get(type="note").data["text"]))
print(ensure_site("vrba", "UTC").pk > ensure_site("lipa", "UTC").pk)
"""


def test_a_backup_restores_whole_and_never_over_data(installation):
    installation.python(FILL)
    backup = installation.folder / "backup.zip"
    (installation.home / "keys").mkdir(parents=True, exist_ok=True)
    (installation.home / "keys" / "older.pem").touch()
    # As a computer leaves it that has started without a clock battery.
    os.utime(installation.home / "keys" / "older.pem", (0, 0))
    installation.run("backup", backup)
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert "never overwrites" in installation.run("restore", backup, expect=2).stderr

    damaged = installation.folder / "damaged.zip"
    content = bytearray(backup.read_bytes())
    content[content.index(b"journal_event.tsv") + 60] ^= 0xFF
    damaged.write_bytes(content)

    with Installation() as other:
        other.run("verify")
        (other.home / "spool").mkdir(parents=True)
        assert "is damaged" in other.run("restore", damaged, expect=2).stderr
        assert not (other.home / "keys" / "signing.pem").exists()
        assert "lipa: intact (events: 1, seals: 1" in other.run("restore", backup).stdout
        assert not (other.home / "spool").exists()
        assert (other.home / "files/originals/a").read_bytes() == b"lasting"
        assert not (other.home / "exports").exists()
        assert other.python(READ).splitlines() == [r"night-shift '\u010ca\u010dak\t\\N\n'", "True"]

        (other.home / "seals" / "lipa.jsonl").write_text("forged\n")
        marked = other.folder / "marked.zip"
        assert "lipa: DAMAGED when it was saved" in other.run("backup", marked).stderr
        with ZipFile(marked) as archive:
            assert b"lipa: DAMAGED" in archive.read("DAMAGED.txt")
