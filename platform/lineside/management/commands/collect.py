import asyncio
import logging
import threading
import time
from argparse import ArgumentParser
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from django.conf import settings

from history.wiring import CONTACT_CHANGED
from journal.errors import InputError
from lineside import command
from loggers.collecting.config import CollectorConfig, read_token
from loggers.collecting.delivery import deliver
from loggers.collecting.observations import EquipmentError, Observation
from loggers.collecting.observer import Observer
from loggers.collecting.outbox import Outbox, outbox_folder, own_outbox
from loggers.modbus import collector as modbus
from loggers.modbus.config import ModbusConfig
from loggers.modbus.device import ModbusDevice
from loggers.yaml_files import load_yaml

_SHOWN = {"up": "1", "down": "0"}


class _Equipment(NamedTuple):
    """What one file describes, and how it is read."""

    path: Path
    config: CollectorConfig
    address: str
    collect: Callable[[Outbox, threading.Event], None]
    read_once: Callable[[], list[Observation]]


class Command(command.LinesideCommand):
    help = "Collect events from Modbus modules and OPC UA servers, and send them to Lineside"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "files", nargs="+", type=Path, metavar="FILE", help="one for each module or server"
        )
        parser.add_argument("--check", action="store_true", help="read once, and send nothing")

    def needs_database(self, options: dict[str, Any]) -> bool:
        return False

    def handle(self, *args: Any, **options: Any) -> None:
        # They log every failed attempt; the collector says once what is wrong.
        for library in ("pymodbus", "asyncua"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        equipment = [_load(path, options["check"]) for path in dict.fromkeys(options["files"])]
        self._warn_of_shared_names(equipment)
        if not options["check"]:
            self._collect(equipment)
            return
        for each in equipment:
            self._check(each)

    def _warn_of_shared_names(self, equipment: list[_Equipment]) -> None:
        first: dict[tuple[str, str], Path] = {}
        for path, config, *_ in equipment:
            for name in config.contacts:
                if (other := first.setdefault((config.site, name), path)) != path:
                    self.stderr.write(
                        f"warning: {other} and {path} both have a contact {name!r},"
                        " which is recorded as one relay: rename one of them"
                    )

    def _collect(self, equipment: list[_Equipment]) -> None:
        tokens = [read_token(each.config, each.path) for each in equipment]
        stop = threading.Event()
        with ExitStack() as stack:
            folders = [outbox_folder(settings.LINESIDE_HOME, each.config) for each in equipment]
            outboxes = [stack.enter_context(own_outbox(folder)) for folder in folders]
            threads = stack.enter_context(ThreadPoolExecutor(2 * len(equipment)))
            stack.callback(stop.set)
            jobs = []
            for each, token, outbox in zip(equipment, tokens, outboxes, strict=True):
                jobs.append(threads.submit(each.collect, outbox, stop))
                jobs.append(threads.submit(deliver, each.config, token, outbox, stop))
                self.stderr.write(f"Collecting {each.config.source} from {each.address}", str)
            # None ends by itself, unless it crashes: then all stop, for a supervisor to restart.
            wait(jobs, return_when=FIRST_COMPLETED).done.pop().result()

    def _check(self, equipment: _Equipment) -> None:
        source = equipment.config.source
        try:
            observations = equipment.read_once()
        except EquipmentError as error:
            raise command.CheckFailedError(f"{source}: {error}") from None
        for _, type, element, data in observations:
            if type == CONTACT_CHANGED:
                shown = _SHOWN.get(data["state"], data["state"])
                self.stdout.write(f"{source}\tcontact\t{element}\t{shown}")
            elif type != "source.heartbeat":
                shown = msgspec.json.encode(data).decode()
                self.stdout.write(f"{source}\t{type}\t{element or ''}\t{shown}")


def _load(path: Path, is_check: bool) -> _Equipment:
    protocols = load_yaml(path, dict[str, Any]).keys() & {"module", "opcua"}
    if len(protocols) != 1:
        raise InputError(f"{path}: give either `module`, for Modbus, or `opcua`")
    return _opcua(path, is_check) if "opcua" in protocols else _modbus(path)


def _modbus(path: Path) -> _Equipment:
    config = load_yaml(path, ModbusConfig)

    def read_once() -> list[Observation]:
        with closing(ModbusDevice(config)) as device:
            return list(Observer(config).see(time.monotonic(), device.read()))

    return _Equipment(path, config, config.module.host, partial(modbus.collect, config), read_once)


def _opcua(path: Path, is_check: bool) -> _Equipment:
    # asyncua takes a second to import, which other uses of this module should not pay.
    from loggers.opcua import collector
    from loggers.opcua.config import OpcUaConfig
    from loggers.opcua.credentials import load_credentials

    config = load_yaml(path, OpcUaConfig)
    credentials = load_credentials(config, path, outbox_folder(settings.LINESIDE_HOME, config))
    if not is_check:
        collector.require_server_certificate(credentials)
    return _Equipment(
        path,
        config,
        config.opcua.url,
        partial(collector.collect, config, credentials),
        lambda: asyncio.run(collector.read_once(config, credentials)),
    )
