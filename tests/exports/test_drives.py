import errno
import os
from contextlib import ExitStack

import pytest

from exports.drives import DriveError, closed_drives, fat_safe, mounted_drives, write_to_drive
from tests.exports.mounting import fat_drive, real_drive


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "source").write_bytes(bytes(range(256)) * 800)
    return path


@pytest.fixture
def mount(tmp_path, settings):
    settings.LINESIDE_DRIVE_ROOTS = [tmp_path / "media"]
    with ExitStack() as mounts:
        yield lambda options: mounts.enter_context(real_drive(tmp_path / "media/STICK", options))


def test_a_real_drive_is_listed_with_its_free_space_and_written(mount, source):
    folder = mount("size=1m")
    assert mounted_drives() == [(folder, 1 << 20, True)]
    assert write_to_drive(source, str(folder), "a.zip").read_bytes() == source.read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"), [("size=64k", "too full"), ("ro,size=1m", "read-only")]
)
def test_a_real_drive_that_is_full_or_read_only_stays_empty(mount, source, options, cause):
    folder = mount(options)
    with pytest.raises(DriveError, match=cause):
        write_to_drive(source, str(folder), "a.zip")
    assert list(folder.iterdir()) == []


def test_nothing_on_the_drive_is_overwritten(stick, source):
    (stick / "A.ZIP").write_text("earlier")
    assert write_to_drive(source, str(stick), "a.zip").read_bytes() == source.read_bytes()
    assert sorted(path.name for path in stick.iterdir()) == ["A.ZIP", "a-2.zip"]


def test_an_empty_mount_point_is_not_a_drive(stick, source):
    stick.mounted.clear()
    assert mounted_drives() == []
    with pytest.raises(DriveError, match="removed"):
        write_to_drive(source, str(stick), "a.zip")
    assert list(stick.iterdir()) == []


def test_nothing_is_written_outside_the_roots(stick, source, tmp_path):
    (outside := tmp_path / "outside" / "DISK").mkdir(parents=True)
    (link := stick.parent / "LINK").symlink_to(outside)
    stick.mounted.update({outside, link})
    assert [drive.path for drive in mounted_drives()] == [stick]
    for path in (outside, link, stick / "../../../outside/DISK"):
        with pytest.raises(DriveError):
            write_to_drive(source, str(path), "a.zip")
    assert write_to_drive(source, str(stick), "../../a.zip").parent == stick
    assert list(outside.iterdir()) == []


@pytest.mark.parametrize("failing_sync", [1, 2])
@pytest.mark.parametrize(("code", "cause"), [(errno.ENOSPC, "is full"), (errno.EIO, "removed")])
def test_a_drive_that_fails_midway_keeps_no_file(
    stick, source, monkeypatch, code, cause, failing_sync
):
    syncs = []

    def sync(descriptor):
        syncs.append(descriptor)
        if len(syncs) == failing_sync:
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(DriveError, match=cause):
        write_to_drive(source, str(stick), "a.zip")
    assert list(stick.iterdir()) == []


def test_a_copy_that_reads_back_wrong_never_had_the_real_name(stick, source, monkeypatch):
    names = []

    def spoil(descriptor):
        names.extend(path.name for path in stick.iterdir())
        os.pwrite(descriptor, b"?", 100)

    monkeypatch.setattr(os, "fsync", spoil)
    with pytest.raises(DriveError, match="something other than was written"):
        write_to_drive(source, str(stick), "a.zip")
    assert [name.endswith(".part") for name in names] == [True]
    assert list(stick.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ('a<b>:"c/d\\e|f?g*.csv', "a_b_c_d_e_f_g.csv"),
        ("Čačak 08:15.zip", "Čačak_08_15.zip"),
        ("con.pdf", "_con.pdf"),
        ("...zip", "export.zip"),
        ("x" * 300 + ".zip", "x" * 100 + ".zip"),
    ],
)
def test_names_are_safe_on_fat(name, safe):
    assert fat_safe(name) == safe


def test_a_fat_image_is_written_until_it_is_full_locked_or_pulled(tmp_path, settings, source):
    settings.LINESIDE_DRIVE_ROOTS = [tmp_path / "media"]
    folder, image = tmp_path / "media/STICK", tmp_path / "stick.img"
    (large := tmp_path / "large").write_bytes(bytes(2 << 20))
    with fat_drive(folder, image):
        write_to_drive(source, str(folder), "a:b.zip")
        with pytest.raises(DriveError, match="full"):
            write_to_drive(large, str(folder), "large.zip")
    with pytest.raises(DriveError, match="removed"):
        write_to_drive(source, str(folder), "c.zip")
    with fat_drive(folder, image, "ro"):
        with pytest.raises(DriveError, match="read-only"):
            write_to_drive(source, str(folder), "c.zip")
        assert [path.read_bytes() for path in folder.iterdir()] == [source.read_bytes()]


def test_a_drive_in_a_desktop_users_folder_is_named_as_closed(tmp_path, settings, monkeypatch):
    settings.LINESIDE_DRIVE_ROOTS = [tmp_path / "media"]
    with real_drive(tmp_path / "media/ana/MY STICK") as folder:
        assert closed_drives() == []
        # Only root can mount, and nothing is closed to root.
        monkeypatch.setattr(os, "access", lambda path, mode: path != folder.parent)
        (cause,) = closed_drives()
    assert cause.startswith(f"{folder.parent} is closed to the account")
