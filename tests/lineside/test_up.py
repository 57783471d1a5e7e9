"""`lineside up` as a process among processes."""

import os
import signal
import socket
import stat
from urllib.request import urlopen

import psycopg
import pytest
from django.core.management import call_command

from journal.errors import InputError
from lineside.operations.embedded.postgres import Postgres
from lineside.operations.embedded.valkey import Valkey
from lineside.operations.home import socket_home
from tests.support.installation import wait_for
from tests.support.processes import children, is_running, roles

embedded_only = pytest.mark.skipif("DATABASE_URL" in os.environ, reason="needs the embedded server")


def test_a_taken_port_gets_a_plain_message_before_anything_starts(installation):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        error = installation.run("up", "--port", port, expect=1).stderr
    assert error.startswith(f"lineside: port {port} is already in use")
    assert not installation.home.exists()


@embedded_only
@pytest.mark.long
def test_it_starts_again_after_kill_9_revives_its_roles_and_leaves_nothing_behind(installation):
    with installation.running("up") as first:
        assert len(first.password) >= 16
        started = roles(first.process.pid)
        os.kill(Postgres(installation.home).pid(), signal.SIGKILL)
        first.process.kill()
        wait_for(lambda: not any(map(is_running, started.values())), "the roles to follow")

    with installation.running("up") as second:
        assert "Password:" not in second.log.read_text()
        web = roles(second.process.pid)["web"]
        os.kill(web, signal.SIGKILL)
        wait_for(lambda: not is_running(web), "the web server to die")
        assert urlopen(f"{second.url}/healthz").status == 200
        started = children(second.process.pid)
        secrets = [
            installation.home,
            *installation.home.glob("[kpv]*"),
            *installation.home.glob("keys/*"),
        ]
        assert [path for path in secrets if stat.S_IMODE(path.stat().st_mode) & 0o077] == []

        host = str(socket_home(installation.home) / "postgres")
        with (
            psycopg.connect(host=host, user="lineside", dbname="lineside") as application,
            pytest.raises(psycopg.errors.InsufficientPrivilege, match="must be owner"),
        ):
            application.execute("ALTER TABLE journal_event DISABLE TRIGGER append_only")

    assert second.process.returncode == 0
    assert not any(map(is_running, started))
    assert not Valkey(installation.home).is_alive()
    assert "Traceback" not in second.log.read_text()


@embedded_only
@pytest.mark.long
def test_a_long_odd_home_works_and_another_major_version_is_refused(installation):
    home = installation.folder / "Čačak, desk 1" / ("long" * 30)
    installation.env["LINESIDE_HOME"] = str(home)
    assert installation.run("verify").stdout == "The journal is empty.\n"
    assert stat.S_IMODE(installation.folder.stat().st_mode) == 0o700
    (home / "postgres" / "PG_VERSION").write_text("17\n")
    error = installation.run("verify", expect=1).stderr
    assert "holds data of PostgreSQL 17" in error
    assert "lineside backup" in error
    socket_home(home).unlink()


@pytest.mark.parametrize("options", ["--pulse-file pulse", "--role worker --workers 2"])
def test_an_option_that_would_do_nothing_is_refused(options):
    with pytest.raises(InputError, match="role"):
        call_command("up", *options.split())
