import stat
from datetime import timedelta

import pytest
from django.core.exceptions import SuspiciousFileOperation

from journal import files, seals, times
from journal.append import append
from journal.verify import verify_site
from tests.support.events import event


def test_a_file_is_replaced_whole_or_not_at_all(any_store):
    files.save("files/a/b", b"first")
    files.save("files/a/b", b"second")
    with pytest.raises(ZeroDivisionError), files.writing("files/a/b") as target:
        target.write(b"half")
        target.write(1 / 0)
    assert files.names_in("files", hidden=True) == ["files/a/b"]
    with files.local_path("files/a/b") as path:
        assert path.read_bytes() == b"second"
        assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_old_files_are_deleted_and_absent_ones_are_named(any_store):
    files.save("exports/a", b"")
    files.delete_older("exports", times.now() - timedelta(minutes=1))
    assert files.exists("exports/a")
    files.delete_older("exports", times.now() + timedelta(minutes=1))
    assert files.names_in("exports") == files.names_in("nothing") == []
    with pytest.raises(FileNotFoundError), files.local_path("exports/a"):
        pass


@pytest.mark.parametrize("name", ["../a", "files/../../a", "/a"])
def test_a_name_cannot_leave_the_store(any_store, name):
    with pytest.raises(SuspiciousFileOperation), files.writing(name):
        pass


def seal_events(site, count):
    for _ in range(count):
        append(site, [event("note")])
        seals.seal_all()
        seals.seal_all()


def test_seals_go_on_in_a_store_that_cannot_append(site, settings, tmp_path, request, monkeypatch):
    settings.LINESIDE_SEAL_FOLDER = tmp_path
    seal_events(site, 2)
    earlier = (tmp_path / "lipa.jsonl").read_bytes()
    request.getfixturevalue("remote_store")
    files.save("seals/lipa.jsonl", earlier)
    monkeypatch.setattr(seals, "_FULL_BYTES", 400)
    seal_events(site, 5)
    assert files.read("seals/lipa.jsonl") == earlier
    assert len(files.names_in("seals/lipa")) == 3
    assert [seal.position for seal in seals.read_seals("lipa")] == [1, 2, 3, 4, 5, 6, 7]
    assert (seals.sealed_site_codes(), verify_site(site).problem) == (["lipa"], None)
