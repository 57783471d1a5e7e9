import json
import zipfile
from hashlib import sha256

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from django.core.management import CommandError, call_command

from exports.bundle import attachments, write
from exports.bundle.check import check_bundle
from exports.extract import Extract
from journal.append import append
from journal.errors import InputError
from journal.keys import fingerprint, public_pem, signing_key
from journal.models import Event
from tests.exports.recipe import run_recipe
from tests.support.events import event


@pytest.fixture
def bundle(morning, exported, tmp_path):
    path = tmp_path / "bundle.zip"
    path.write_bytes(exported("bundle", "site=lipa"))
    return path


def files_of(bundle):
    with zipfile.ZipFile(bundle) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repack(bundle, files):
    with zipfile.ZipFile(bundle, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return check_bundle(bundle)


def test_the_manifest_says_who_what_and_up_to_where(bundle):
    files = files_of(bundle)
    manifest = json.loads(files["manifest.json"])
    head = bytes(Event.objects.get(position=5).hash).hex()
    assert (manifest["made_by"], manifest["events"]) == ("ana", 5)
    assert manifest["filter"] == {"site": ["lipa"]}
    assert manifest["chain_heads"] == [{"site": "lipa", "position": 5, "hash": head}]
    assert {file["name"]: file["sha256"] for file in manifest["files"]} == {
        name: sha256(content).hexdigest()
        for name, content in files.items()
        if not name.startswith("manifest.")
    }


def test_checking_needs_no_database_and_shows_the_key(bundle, django_assert_num_queries):
    with django_assert_num_queries(0):
        verdict = check_bundle(bundle)
    assert verdict.problems == []
    assert f"Key fingerprint: {fingerprint(signing_key().public_key())}" in verdict.lines()


def test_a_changed_byte_anywhere_in_the_zip_file_fails(morning, exported, tmp_path, monkeypatch):
    monkeypatch.setattr(attachments, "_suppliers", [])
    original, path = exported("bundle", "row=lipa:1"), tmp_path / "changed.zip"
    for offset in range(0, len(original), 7):
        changed = bytearray(original)
        changed[offset] ^= 1 << offset % 8
        path.write_bytes(changed)
        assert check_bundle(path).problems, offset


def test_a_bundle_that_is_cut_short_or_lengthened_fails(bundle):
    original = bundle.read_bytes()
    for content in (original[:-1], original[: len(original) // 2], original + b"\n"):
        bundle.write_bytes(content)
        assert check_bundle(bundle).problems


def test_unchanged_files_pass_when_zipped_again(bundle):
    verdict = repack(bundle, files_of(bundle))
    assert (verdict.problems, verdict.repacked) == ([], True)


def test_one_changed_byte_in_any_file_fails(bundle):
    files = files_of(bundle)
    for name, content in files.items():
        changed = content[:40] + bytes([content[40] ^ 1]) + content[41:] if content else b"x"
        assert repack(bundle, {**files, name: changed}).problems, name


def test_an_added_or_removed_file_is_named(bundle):
    files = files_of(bundle)
    assert "'extra.txt' has been added" in repack(bundle, {**files, "extra.txt": b""}).problems[0]
    del files["README.txt"]
    assert repack(bundle, files).problems == ["'README.txt' is missing"]


def test_a_changed_event_is_named_by_its_line(bundle):
    files = files_of(bundle)
    files["events.jsonl"] = files["events.jsonl"].replace(b"08:30:00", b"08:10:00")
    assert "line 3: the event does not match its hash" in repack(bundle, files).problems[1]


def test_a_signature_does_not_excuse_a_broken_chain(morning, exported, tmp_path, monkeypatch):
    lines = Extract.lines
    monkeypatch.setattr(Extract, "lines", lambda extract: reversed(list(lines(extract))))
    (path := tmp_path / "b.zip").write_bytes(exported("bundle"))
    assert check_bundle(path).problems == ["events.jsonl, line 2: event 4 breaks the chain"]


def test_a_required_key_tells_a_bundle_from_elsewhere(bundle, exported, tmp_path, monkeypatch):
    ours = signing_key().public_key()
    (pem := tmp_path / "ours.pem").write_bytes(public_pem(ours))
    assert check_bundle(bundle, fingerprint(ours).upper()).problems == []
    assert check_bundle(bundle, str(pem)).problems == []
    pem.write_text(public_pem(ours).decode(), "utf-16", newline="\r\n")
    assert check_bundle(bundle, str(pem)).problems == []
    monkeypatch.setattr(write, "signing_key", Ed25519PrivateKey.generate)
    bundle.write_bytes(exported("bundle"))
    assert check_bundle(bundle).problems == []
    assert "not the required one" in check_bundle(bundle, fingerprint(ours)).problems[0]


def test_what_is_no_bundle_or_no_key_is_bad_input(bundle, tmp_path):
    (text := tmp_path / "notes.txt").write_text("notes")
    for arguments in [(text,), (tmp_path / "absent.zip",), (tmp_path,), (bundle, "abc")]:
        with pytest.raises(InputError):
            check_bundle(*arguments)


def test_each_of_several_sites_gets_its_attachments(
    morning, other_site, exported, tmp_path, monkeypatch
):
    def times(scope):
        yield "span.txt", f"{scope.start:%H:%M} {scope.end:%H:%M} ".encode()

    monkeypatch.setattr(attachments, "_suppliers", [times])
    append(other_site, [event("section.changed", "A1", data={"state": "clear"})])
    (path := tmp_path / "b.zip").write_bytes(exported("bundle"))
    files = files_of(path)
    assert files["sites/lipa/span.txt"] == b"07:00 08:31 "
    assert files["sites/vrba/span.txt"] == b"08:00 08:00 "
    assert check_bundle(path).problems == []


@pytest.mark.parametrize(
    ("change", "ending"),
    [
        ("true", "PASS: key "),
        (": > events.jsonl", "FAIL: a file has been changed"),
        (": > events.jsonl; sha256sum events.jsonl > SHA256SUMS", "FAIL: SHA256SUMS has been"),
        ("mkdir a; touch a/.b", "FAIL: a file has been added"),
        ("echo >> manifest.json", "FAIL: manifest.json does not match"),
    ],
)
def test_the_recipe_in_its_readme_ends_in_pass_or_fail(bundle, tmp_path, change, ending):
    done = run_recipe(bundle, tmp_path / "unpacked", change)
    assert done.stdout.splitlines()[-1].startswith(ending)
    assert (fingerprint(signing_key().public_key()) in done.stdout) == (done.returncode == 0)


def test_what_is_wrong_is_printed(bundle, capsys):
    repack(bundle, {**files_of(bundle), "extra.txt": b""})
    with pytest.raises(CommandError):
        call_command("verify", str(bundle))
    assert "FAIL: 'extra.txt' has been added" in capsys.readouterr().out


def test_a_large_file_gets_zip64_however_few_its_events(site, exported, tmp_path, monkeypatch):
    monkeypatch.setattr(attachments, "_suppliers", [])
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 50_000)
    monkeypatch.setattr(write, "_MOST_HELD_BYTES", 20_000)
    append(site, [event("note", data={"text": "x" * 30_000}) for _ in range(3)])
    (path := tmp_path / "b.zip").write_bytes(exported("bundle"))
    assert check_bundle(path).problems == []
