"""Runs a collector: one thread reads the module, and another feeds the server."""

import logging
import threading
import time
from collections.abc import Iterable
from contextlib import closing
from datetime import timedelta
from itertools import count
from pathlib import Path
from secrets import token_hex
from urllib.parse import quote

from journal import times
from journal.events import NewEvent
from loggers.modbus.config import CollectorConfig
from loggers.modbus.delivery import DeliveryError, Sender
from loggers.modbus.device import ModbusDevice, ModuleError
from loggers.modbus.observer import Observation, Observer
from loggers.modbus.outbox import Outbox

logger = logging.getLogger(__name__)

_RECONNECT_S = 1
_IDLE_S = 0.1
_LONGEST_RETRY_S = 10


def outbox_folder(home: Path, config: CollectorConfig) -> Path:
    return home / "collectors" / f"{quote(config.site, safe='')}@{quote(config.source, safe='')}"


class EventStamper:
    """Gives observations their ids and their times of day."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._run = token_hex(5)
        self._numbers = count(1)
        self._epoch = times.now() - timedelta(seconds=time.monotonic())

    def stamp(self, observations: Iterable[Observation]) -> list[NewEvent]:
        # One epoch keeps equal times equal, until the system's clock is set.
        epoch = times.now() - timedelta(seconds=time.monotonic())
        if abs(epoch - self._epoch) > timedelta(seconds=0.25):
            self._epoch = epoch
        events = []
        for at_s, type, element, data in observations:
            number, instant = next(self._numbers), self._epoch + timedelta(seconds=at_s)
            events.append(
                NewEvent(
                    source=self._source,
                    id=f"{self._run}-{number}",
                    time=instant.replace(microsecond=instant.microsecond // 1000 * 1000),
                    type=type,
                    element=element,
                    seq=number,
                    data=data,
                )
            )
        return events


def poll(config: CollectorConfig, outbox: Outbox, stop: threading.Event) -> None:
    """Read the module into the outbox until stopped.

    While the module is away or the disk is full, heartbeats stop: that time is unknown.
    """
    stamper, failures = EventStamper(config.source), _FailureLog(config, "reading the module")
    observer = None
    with closing(ModbusDevice(config)) as device:
        pause_s = 0.0
        while not stop.wait(pause_s):
            began_s = time.monotonic()
            try:
                sample = device.read()
                observer = observer or Observer(config)
                if events := stamper.stamp(observer.see(time.monotonic(), sample)):
                    outbox.add(events)
            except (ModuleError, OSError) as error:
                failures.failed(error)
                observer, pause_s = None, _RECONNECT_S
            else:
                failures.succeeded()
                pause_s = max(0, began_s + config.poll_s - time.monotonic())


def deliver(config: CollectorConfig, token: str, outbox: Outbox, stop: threading.Event) -> None:
    failures = _FailureLog(config, f"sending to {config.server}")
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


class _FailureLog:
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
