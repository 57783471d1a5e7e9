"""A relay on loopback between the browser and the server, which can go silent as a cable does."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from select import select
from urllib.parse import urlsplit


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True
    pulled = False

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), _Forwarder)
        self.target = urlsplit(url).hostname, urlsplit(url).port
        self.url = f"http://127.0.0.1:{self.server_address[1]}"


class _Forwarder(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(self.server.target) as onward:
            other = {self.request: onward, onward: self.request}
            # What a pulled cable swallows is gone, so its connection never works again.
            dead = False
            while data := (ready := select(list(other), [], [])[0][0]).recv(65_536):
                dead = dead or self.server.pulled
                if not dead:
                    other[ready].sendall(data)


@contextmanager
def relay_to(url):
    with Relay(url) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
