"""The database and the runtime's local file on a disk that fills up."""

import subprocess
from contextlib import suppress

import httpx
import pytest

from tests.chaos.test_chaos import audit, clients_at_work, own_servers, set_up  # noqa: F401
from tests.support.installation import wait_for


@pytest.fixture
def small_disk(own_servers):  # noqa: F811
    own_servers.home.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=160m,mode=700", "tmpfs", own_servers.home]
    if (result := subprocess.run(mount, capture_output=True, text=True)).returncode:
        pytest.skip(f"cannot mount a small disk: {result.stderr.splitlines()[0]}")
    yield own_servers
    subprocess.run(["umount", "--lazy", own_servers.home], check=True)


def fill(path):
    with path.open("ab", buffering=0) as ballast, suppress(OSError):
        while True:
            ballast.write(bytes(1 << 20))


@pytest.mark.long
def test_a_full_disk_halts_the_railway_safely_and_loses_nothing(small_disk):
    tokens = set_up(small_disk)
    ballast = small_disk.home / "ballast"
    with small_disk.running("up") as server, clients_at_work([server.url], tokens) as clients:

        def all_are_refused():
            fill(ballast)
            halted = "lipa: Neither the database nor the disk" in server.log.read_text()
            return halted and all(client.failed_attempts for client in clients)

        try:
            wait_for(all_are_refused, "the full disk to tell")
            health = httpx.get(f"{server.url}/healthz", timeout=30, trust_env=False)
            assert health.status_code == 503
        finally:
            ballast.unlink()
    assert audit(small_disk, clients)["cannot_record"] >= 1
