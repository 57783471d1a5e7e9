"""Follows an OPC UA server into the outbox."""

import asyncio
import threading
import time
from pathlib import Path

from asyncua.ua.object_ids import ObjectIds

from journal.errors import InputError
from loggers.collecting.delivery import FailureLog
from loggers.collecting.observations import EquipmentError, Observation
from loggers.collecting.outbox import Outbox
from loggers.collecting.recorder import Recorder
from loggers.opcua.config import OpcUaConfig
from loggers.opcua.connection import Connection
from loggers.opcua.credentials import Credentials, thumbprint
from loggers.opcua.observer import ServerObserver
from loggers.opcua.subscription import Subscription, SubscriptionEndedError

_RECONNECT_S = 1
# How long a check waits for the list of alarms, which some servers never send.
_LIST_S = 2


class Collector:
    def __init__(
        self, config: OpcUaConfig, credentials: Credentials | None, outbox: Outbox
    ) -> None:
        self._config = config
        self._connection = Connection(config.opcua, credentials)
        self._recorder = Recorder(config.source, outbox)
        self._observer = ServerObserver(config, self._recorder.open_faults)
        self._subscription: Subscription | None = None
        self._is_open = False
        self._unwritten: list[Observation] = []

    async def run(self, stop: threading.Event) -> None:
        """While the server is away heartbeats stop. While the disk is full, the server queues."""
        failures = FailureLog(self._config, f"reading {self._config.opcua.url}")
        try:
            while not stop.is_set():
                try:
                    self._write()
                    await self._receive()
                    self._write()
                except (EquipmentError, OSError) as error:
                    failures.failed(error)
                    await asyncio.sleep(_RECONNECT_S)
                else:
                    failures.succeeded()
            self._unwritten += self._observer.flush()
            self._write()
        finally:
            await self._connection.close()

    async def _receive(self) -> None:
        try:
            if not self._is_open and not await self._connection.open():
                self._subscription = None
            self._is_open = True
            if self._subscription is None:
                subscription = Subscription(self._config, self._connection)
                self._unwritten += self._observer.begin(await subscription.start())
                self._subscription = subscription
            self._unwritten += self._observer.see(await self._subscription.receive())
        except EquipmentError as error:
            self._is_open = False
            self._unwritten += self._observer.flush()
            # A subscription that was only half made would go on publishing in this session.
            if self._subscription is None or isinstance(error, SubscriptionEndedError):
                await self._connection.close()
            self._connection.drop()
            raise

    def _write(self) -> None:
        self._recorder.record(self._unwritten)
        self._unwritten = []


def collect(
    config: OpcUaConfig, credentials: Credentials | None, outbox: Outbox, stop: threading.Event
) -> None:
    """Follow the server into the outbox until stopped."""

    async def run() -> None:
        await Collector(config, credentials, outbox).run(stop)

    asyncio.run(run())


def require_server_certificate(credentials: Credentials | None) -> None:
    if credentials and credentials.server_certificate is None:
        raise InputError(
            f"the server's certificate, {credentials.server_certificate_path}, is missing:"
            " export it from the server, or fetch it with --check"
        )


async def read_once(config: OpcUaConfig, credentials: Credentials | None) -> list[Observation]:
    """Every contact, state, reading and standing alarm."""
    connection = Connection(config.opcua, credentials)
    if credentials and credentials.server_certificate is None:
        _save_offered(await connection.offered_certificate(), credentials.server_certificate_path)
    try:
        await connection.open()
        subscription, observer = Subscription(config, connection), ServerObserver(config, ())
        seen = observer.begin(await subscription.start())
        if refused := subscription.refused_nodes:
            raise EquipmentError(f"it refused to read {', '.join(refused)}")
        began_s, awaits_list = time.monotonic(), subscription.needs_refresh
        while not observer.has_heard_all or (awaits_list and time.monotonic() - began_s < _LIST_S):
            if time.monotonic() - began_s > _LIST_S + config.opcua.timeout_s:
                raise EquipmentError("it did not send every value in time")
            delivery = await subscription.receive()
            seen += observer.see(delivery)
            if any(each.type == ObjectIds.RefreshEndEventType for each in delivery.events):
                awaits_list = False
        return seen + observer.flush()
    finally:
        await connection.close()


def _save_offered(certificate: bytes, wanted: Path) -> None:
    """Saves it under another name and stops: only a person can say that it is the server's."""
    offered = wanted.with_name(f"{wanted.name}.offered")
    offered.write_bytes(certificate)
    raise EquipmentError(
        f"its certificate is not trusted yet, and was saved as {offered}. If the server's own"
        f" tools show the thumbprint {thumbprint(certificate)}, rename that file to {wanted.name}"
    )
