"""Blows that kill nothing: a held site, exports, a silent mail server, a flood and the like.

A trouble that can be made to last does so until another site's fault has become an alarm.
So a lack of isolation fails the run however slow the machine is.
"""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from itertools import count

import httpx
from aiosmtpd.controller import Controller

from tests.chaos.clients import Client
from tests.support.installation import free_port, wait_for

TROUBLES = (
    "held_site",
    "exports",
    "silent_mail",
    "flood",
    "lost_connections",
    "read_only",
    "new_key",
)
# More than the web server has connections.
IMPATIENT_SENDERS = 22
FLOOD_FAULTS = 200
CRITICAL_CODE = "passed_at_stop"


class MailServer:
    def __init__(self):
        self.is_silent, self.mails = False, 0
        port = free_port()
        self.url = f"smtp://127.0.0.1:{port}"
        self._server = Controller(
            self, "127.0.0.1", port, ready_timeout=60, server_hostname="localhost"
        )

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    async def handle_DATA(self, *_):
        while self.is_silent:
            await asyncio.sleep(0.1)
        self.mails += 1
        return "250 OK"


class Troubles:
    """One method for each of TROUBLES, which lasts for at least the seconds that it is given."""

    def __init__(self, installation, url, tokens, mail):
        self.installation, self.url, self.mail = installation, url, mail
        self.clients = {name: Client([url], token, name, 0) for name, token in tokens.items()}
        self._numbers = count()

    def close(self):
        for client in self.clients.values():
            client.http.close()

    def held_site(self, seconds):
        """As a paused import or rebuild holds it, while its senders give up and send again."""
        with self.installation.connect() as paused, ThreadPoolExecutor(IMPATIENT_SENDERS) as pool:
            for table in ("journal_head", "journal_checkpoint"):
                site = "SELECT id FROM journal_site WHERE code = 'troubled'"
                paused.execute(f"SELECT FROM {table} WHERE site_id = ({site}) FOR UPDATE")
            list(pool.map(self._send_and_give_up, range(IMPATIENT_SENDERS)))
            assert self._health() == 200
            self._require_an_alarm_elsewhere()
            time.sleep(seconds)

    def exports(self, _seconds):
        """They go on under the next blows, and the audit checks their files."""
        since = datetime.now(UTC) - timedelta(minutes=1)
        for format in ("bundle", "xlsx", "pdf", "csv"):
            order = {"format": format, "from": f"{since:%Y-%m-%dT%H:%M:%SZ}"}
            self._post("exporter", "exports", order)
        self._require_an_alarm_elsewhere()

    def silent_mail(self, seconds):
        self.mail.is_silent = True
        try:
            self._raise_faults("troubled", 1, CRITICAL_CODE)
            # Mail is sent every 5 s.
            time.sleep(5 + seconds)
            self._require_an_alarm_elsewhere()
        finally:
            self.mail.is_silent = False

    def flood(self, _seconds):
        self._raise_faults("troubled", FLOOD_FAULTS)
        self._require_an_alarm_elsewhere()

    def lost_connections(self, _seconds):
        self._on_server(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
        )
        self._require_an_alarm_elsewhere()

    def read_only(self, seconds):
        self._configure("default_transaction_read_only", "on")
        try:
            wait_for(lambda: self._health() == 503, "/healthz to tell")
            time.sleep(seconds)
        finally:
            self._configure("default_transaction_read_only", "off")

    def new_key(self, _seconds):
        self.installation.run("key", "--rotate")

    def stop_waiting_for_the_disk(self):
        """A careless server's setting, under which a kill would lose what was acknowledged."""
        self._configure("synchronous_commit", "off")

    def _configure(self, name, value):
        self._on_server(f"ALTER SYSTEM SET {name} = {value}", "SELECT pg_reload_conf()")

    def _on_server(self, *statements):
        with closing(self.installation.connect()) as server:
            server.autocommit = True
            for statement in statements:
                server.execute(statement)

    def _health(self):
        return httpx.get(f"{self.url}/healthz", timeout=60, trust_env=False).status_code

    def _post(self, sender, path, body):
        def is_taken():
            with suppress(httpx.TransportError):
                answer = self.clients[sender].http.post(f"/api/v1/{path}", json=body)
                assert answer.is_success or answer.status_code == 503, answer.text
                return answer.is_success

        wait_for(is_taken, f"an answer to {sender}")

    def _fault(self, code="lamp_failed"):
        name, now = f"lamp {next(self._numbers)}", datetime.now(UTC).isoformat()
        data = {"code": code, "severity": "fault"}
        return {"id": name, "time": now, "element": name, "type": "fault.raised", "data": data}

    def _raise_faults(self, sender, number, code="lamp_failed"):
        faults = [self._fault(code) for _ in range(number)]
        self._post(sender, "events", faults)
        self.clients[sender].acknowledged += [fault["id"] for fault in faults]
        return faults

    def _send_and_give_up(self, _):
        with suppress(httpx.TransportError):
            self.clients["troubled"].http.post("/api/v1/events", json=self._fault(), timeout=1)

    def _require_an_alarm_elsewhere(self):
        [fault] = self._raise_faults("probe", 1)
        query = "SELECT FROM diagnostics_alarm WHERE element = %s"
        with closing(self.installation.connect()) as reader:
            reader.autocommit = True
            wait_for(lambda: reader.execute(query, [fault["element"]]).rowcount, "an alarm")
