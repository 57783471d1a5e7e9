"""A mail server and a webhook receiver on loopback, and a clock that a test can move on."""

import json
import socket
import threading
from contextlib import ExitStack
from datetime import timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller

from journal import times
from lineside.notifications.models import Subscription


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.requests.append((self.headers, body))
        self.server.on_request()
        self.send_response(self.server.status)
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, *arguments):
        pass


class Webhook(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Receiver)
        self.url = f"http://127.0.0.1:{self.server_port}/hook?token=hush"
        self.requests, self.status, self.on_request = [], 204, lambda: None

    @property
    def documents(self):
        return [json.loads(body) for _, body in self.requests]

    def subscribe(self, **fields):
        since = times.now() - timedelta(seconds=1)
        return Subscription.objects.create(name="Duty", address=self.url, since=since, **fields)


@pytest.fixture
def webhook():
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


class Mailbox(list):
    answer = "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.answer.startswith("250"):
            self.append(message_from_bytes(envelope.content, policy=policy.default))
        return self.answer

    def subscribe(self, **fields):
        since = times.now() - timedelta(seconds=1)
        return Subscription.objects.create(
            name="Duty", address="duty@example.org", since=since, **fields
        )


@pytest.fixture
def mail_server():
    with ExitStack() as running:

        def start(**options):
            with socket.create_server(("127.0.0.1", 0)) as probe:
                port = probe.getsockname()[1]
            received = Mailbox()
            server = Controller(
                received,
                "127.0.0.1",
                port,
                ready_timeout=60,
                server_hostname="localhost",
                **options,
            )
            server.start()
            running.callback(server.stop)
            return received, port

        yield start


@pytest.fixture
def mailbox(mail_server, settings):
    received, port = mail_server()
    settings.LINESIDE_SMTP_URL = f"smtp://127.0.0.1:{port}"
    return received


@pytest.fixture
def let_pass(monkeypatch):
    def move_clock(**duration):
        before = times.now
        monkeypatch.setattr(times, "now", lambda: before() + timedelta(**duration))

    return move_clock
