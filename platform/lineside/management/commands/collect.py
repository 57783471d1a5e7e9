import logging
import threading
import time
from argparse import ArgumentParser
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import msgspec
from django.conf import settings

from lineside import command
from loggers.modbus.collector import deliver, outbox_folder, poll
from loggers.modbus.config import CollectorConfig, load_config, read_token
from loggers.modbus.device import ModbusDevice, ModuleError
from loggers.modbus.observer import Observer
from loggers.modbus.outbox import own_outbox


class Command(command.LinesideCommand):
    help = "Collect events from Modbus TCP modules, and send them to a Lineside server"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="one per module")
        parser.add_argument("--check", action="store_true", help="read once, and send nothing")

    def needs_database(self, options: dict[str, Any]) -> bool:
        return False

    def handle(self, *args: Any, **options: Any) -> None:
        # It logs every failed attempt; the collector says once what is wrong.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        configs = {path: load_config(path) for path in options["files"]}
        if not options["check"]:
            self._collect(configs)
            return
        for config in configs.values():
            self._check(config)

    def _collect(self, configs: dict[Path, CollectorConfig]) -> None:
        tokens = {path: read_token(config, path) for path, config in configs.items()}
        stop = threading.Event()
        with ExitStack() as stack:
            outboxes = {
                path: stack.enter_context(own_outbox(outbox_folder(settings.LINESIDE_HOME, config)))
                for path, config in configs.items()
            }
            threads = stack.enter_context(ThreadPoolExecutor(2 * len(configs)))
            stack.callback(stop.set)
            jobs = []
            for path, config in configs.items():
                jobs.append(threads.submit(poll, config, outboxes[path], stop))
                jobs.append(threads.submit(deliver, config, tokens[path], outboxes[path], stop))
                self.stderr.write(f"Collecting {config.source} from {config.module.host}", str)
            # None ends by itself, unless it crashes: then all stop, for a supervisor to restart.
            wait(jobs, return_when=FIRST_COMPLETED).done.pop().result()

    def _check(self, config: CollectorConfig) -> None:
        try:
            with closing(ModbusDevice(config)) as device:
                sample = device.read()
        except ModuleError as error:
            raise command.CheckFailedError(f"{config.source}: {error}") from None
        for name, made in sample.contacts.items():
            self.stdout.write(f"{config.source}\tcontact\t{name}\t{int(made)}")
        for _, type, element, data in Observer(config).see(time.monotonic(), sample):
            if element:
                shown = msgspec.json.encode(data).decode()
                self.stdout.write(f"{config.source}\t{type}\t{element}\t{shown}")
