"""The voter's handle on one channel process."""

import socket
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from queue import SimpleQueue

ANSWER_PATIENCE_S = 2.0
_START_PATIENCE_S = 60.0


@dataclass
class Vote:
    """One request to the channels, their answers, and the answer that two agreed on."""

    request: bytes
    agreed: bytes | None = None
    answers: dict["Channel", bytes] = field(default_factory=dict)


class Channel:
    """One channel process.

    A thread carries the requests, so that a frozen process holds up nothing but that thread.
    """

    def __init__(self, site_code: str, name: str, answered: threading.Condition) -> None:
        self.has_joined = False
        self._answered = answered
        self._unchecked: deque[tuple[Vote, float]] = deque()
        self._outbox: SimpleQueue[Vote | None] = SimpleQueue()
        ours, theirs = socket.socketpair()
        with theirs:
            # The site and the name are there for whoever reads the process list.
            module = ["-P", "-m", "signalbox.runtime.channel_process"]
            self.process = subprocess.Popen(
                [sys.executable, *module, site_code, name, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        link = Connection(ours.detach())
        threading.Thread(target=self._relay_requests, args=[link], daemon=True).start()

    def submit(self, vote: Vote) -> None:
        self._unchecked.append((vote, time.monotonic()))
        self._outbox.put(vote)

    def failure(self) -> str | None:
        """Why the channel has failed, or None.

        Checks its answers so far against the agreed ones.
        """
        while self._unchecked:
            vote, asked_at = self._unchecked[0]
            if self not in vote.answers:
                patience_s = ANSWER_PATIENCE_S if self.has_joined else _START_PATIENCE_S
                if time.monotonic() - asked_at > patience_s:
                    return "stopped answering"
                break
            if vote.answers.pop(self) != vote.agreed:
                return "disagreed with the others"
            self._unchecked.popleft()
        else:
            self.has_joined = True
        return None if self.process.poll() is None else "died"

    def end(self) -> None:
        self._outbox.put(None)
        self.process.kill()
        self.process.wait()

    def _relay_requests(self, link: Connection) -> None:
        with link, suppress(EOFError, OSError):
            while vote := self._outbox.get():
                link.send_bytes(vote.request)
                answer = link.recv_bytes()
                with self._answered:
                    vote.answers[self] = answer
                    self._answered.notify()
