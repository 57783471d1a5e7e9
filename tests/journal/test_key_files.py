import pytest

from journal import files, key_files
from journal.append import append
from journal.keys import fingerprint, signing_key
from journal.seals import rotate_and_seal, seal_all
from journal.verify import verify_site
from tests.support.events import event


@pytest.fixture
def machine(settings, remote_store, tmp_path):
    """`machine("a")` moves to another machine, with a home of its own."""
    settings.LINESIDE_SHARED_KEYS, settings.SECRET_KEY = True, "the same on every machine"
    return lambda name: setattr(settings, "LINESIDE_HOME", tmp_path / name)


def test_machines_share_one_key_through_a_rotation(machine, site):
    machine("a")
    append(site, [event("door.opened")])
    seal_all()
    first = fingerprint(signing_key().public_key())
    rotate_and_seal("ana")
    second = fingerprint(signing_key().public_key())

    machine("b")
    assert fingerprint(signing_key().public_key()) == second != first
    verdict = verify_site(site)
    assert (verdict.problem, verdict.seals) == (None, 2)


def test_the_bucket_alone_gives_no_key_and_takes_none(machine, db, settings):
    machine("a")
    signing_key()
    assert b"PRIVATE KEY" not in files.read("keys/signing.pem")
    files.save("keys/signing.pem", key_files.read("signing.pem"))
    with pytest.raises(OSError, match="LINESIDE_SECRET_KEY"):
        signing_key()
