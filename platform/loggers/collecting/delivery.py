"""Sends what is in the outbox to the REST API."""

import logging
import ssl
import threading
from contextlib import closing
from email.utils import formatdate

import httpx
import msgspec

from journal.private_files import append_line
from journal.spool import Spool
from loggers.collecting.config import CollectorConfig
from loggers.collecting.outbox import Outbox

logger = logging.getLogger(__name__)

_BATCH_SIZE = 500
_IDLE_S = 0.1
_LONGEST_RETRY_S = 10
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class DeliveryError(Exception):
    """The server did not take the events. They are kept, to be sent again."""


class Sender:
    def __init__(self, config: CollectorConfig, token: str, outbox: Outbox) -> None:
        self._site = config.site
        self._outbox = outbox
        self._url = f"{config.server.rstrip('/')}/api/v1/events"
        self._client = httpx.Client(
            headers={"Authorization": f"Bearer {token}", "Content-Type": "application/json"},
            timeout=10,
            # The system's authorities, among which a railway installs its own.
            verify=ssl.create_default_context(),
            # A proxy from the environment would look for a local server on its own machine.
            trust_env=httpx.URL(self._url).host not in _LOOPBACK,
        )

    def deliver_oldest(self) -> bool:
        """Send the oldest spool file, and return whether there was one."""
        spool = self._outbox.oldest()
        if spool is None:
            return False
        documents = self._documents(spool)
        for start in range(0, len(documents), _BATCH_SIZE):
            self._post(documents[start : start + _BATCH_SIZE])
        spool.path.unlink(missing_ok=True)
        return True

    def close(self) -> None:
        self._client.close()

    def _documents(self, spool: Spool) -> list[bytes]:
        try:
            events = spool.pending()
        except msgspec.DecodeError as error:
            kept = spool.path.rename(spool.path.with_suffix(".damaged"))
            logger.error("%s cannot be read (%s), and is passed over", kept, error)
            return []
        site = {"site": self._site}
        return [msgspec.json.encode(site | msgspec.structs.asdict(event)) for event in events]

    def _post(self, documents: list[bytes]) -> None:
        while documents:
            try:
                response = self._client.post(
                    self._url,
                    content=b"[" + b",".join(documents) + b"]",
                    headers={"Date": formatdate(usegmt=True)},
                )
                answer = response.json()
            except httpx.HTTPError as error:
                raise DeliveryError(str(error) or type(error).__name__) from None
            except ValueError:
                answer = None
            match response.status_code, answer:
                case 200 | 201, {"positions": list(positions)} if len(positions) == len(documents):
                    return
                case 400 | 409, {"item": int(item), "detail": str(detail)}:
                    # No retry can mend this one, and it must not hold up those behind it.
                    refused = self._outbox.folder / "refused.jsonl"
                    append_line(refused, documents.pop(item))
                    logger.error("The server refused an event (%s): it is in %s", detail, refused)
                case status, {"detail": detail}:
                    raise DeliveryError(f"it answered {status}: {detail}")
                case status, _:
                    raise DeliveryError(f"it answered {status}, and not as Lineside's API does")


def deliver(config: CollectorConfig, token: str, outbox: Outbox, stop: threading.Event) -> None:
    failures = FailureLog(config, f"sending to {config.server}")
    with closing(Sender(config, token, outbox)) as sender:
        pause_s = 0.0
        while not stop.wait(pause_s):
            try:
                delivered = sender.deliver_oldest()
            except (DeliveryError, OSError) as error:
                failures.failed(f"{error}. Events wait in {outbox.folder}")
                pause_s = min(_LONGEST_RETRY_S, max(0.5, pause_s * 2))
            else:
                if delivered:
                    failures.succeeded()
                pause_s = 0 if delivered else _IDLE_S


class FailureLog:
    """Logs a failure when it begins or changes, and when it is over."""

    def __init__(self, config: CollectorConfig, activity: str) -> None:
        self._activity = f"{config.source}: {activity}"
        self._current = ""

    def failed(self, problem: object) -> None:
        if str(problem) != self._current:
            self._current = str(problem)
            logger.warning("%s failed, and will be tried again: %s", self._activity, problem)

    def succeeded(self) -> None:
        if self._current:
            self._current = ""
            logger.warning("%s works again", self._activity)
