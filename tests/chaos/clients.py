"""Senders and a signaller that keep trying, and remember what was acknowledged."""

import random
import threading
from datetime import UTC, datetime, timedelta
from itertools import count, cycle
from time import monotonic

import httpx

COMMANDS = [
    ("set-route", "A C1"),
    ("set-route", "D B2"),
    ("stop-signal", "A"),
    ("release-route", "A"),
    ("release-route", "D"),
    ("close-crossing", "X1"),
    ("open-crossing", "X1"),
    ("call-on", "D"),
]


class Client(threading.Thread):
    """Of several servers it tries the next after each failure, as a load balancer would."""

    def __init__(self, urls, token, name, seed):
        super().__init__(name=name, daemon=True)
        self.urls = cycle(urls)
        headers = {"Authorization": f"Bearer {token}"}
        self.http = httpx.Client(
            base_url=next(self.urls), headers=headers, timeout=8, trust_env=False
        )
        self.random = random.Random(f"{seed} {name}")
        self.stopping = threading.Event()
        self.acknowledged = []
        self.served_at = []
        self.surprises = []
        self.failed_attempts = 0

    def run(self):
        with self.http:
            for number in count():
                if self.stopping.wait(self.random.uniform(0.05, 0.3)):
                    return
                self.send(number)

    def post(self, path, body):
        """The answer's body; None if told to stop before one came."""
        while True:
            try:
                response = self.http.post(f"/api/v1/{path}", json=body)
                if response.status_code == 200:
                    self.served_at.append(monotonic())
                    return response.json()
                if response.status_code != 503:
                    self.surprises.append(f"{response.status_code} {response.text:.200}")
            except httpx.TransportError:
                pass
            self.failed_attempts += 1
            self.http.base_url = next(self.urls)
            if self.stopping.wait(0.2):
                return None


class Sender(Client):
    """Works through a backlog of days, an hour a batch, so that nights end during the run."""

    def send(self, number):
        now = datetime.now(UTC)
        if number == 0:
            self.start_time = now - timedelta(days=20)
        time = min(now, self.start_time + timedelta(hours=number))
        batch = [self._event(f"{number}.{n}", time) for n in range(self.random.randint(1, 12))]
        if self.post("events", batch):
            self.acknowledged += [event["id"] for event in batch]

    def _event(self, id, time):
        time -= timedelta(seconds=self.random.randint(0, 7200))
        event = {"id": id, "time": time.isoformat(), "element": str(self.random.randint(1, 9))}
        choice = self.random.random()
        if choice < 0.1:
            fault = {"code": "detection_lost", "severity": "fault"}
            return event | {"type": "fault.raised", "data": fault}
        if choice < 0.3:
            return event | {"type": "fault.cleared", "data": {"code": "detection_lost"}}
        state = self.random.choice(["normal", "reverse"])
        return event | {"type": "point.changed", "data": {"state": state}}


class Signaller(Client):
    def send(self, number):
        verb, args = self.random.choice(COMMANDS)
        body = {"command": verb, "args": args.split(), "reason": "drill", "request_id": str(number)}
        if self.post("sites/lipa/commands", body):
            self.acknowledged.append(f"request-{number}")
        self.stopping.wait(0.5)
