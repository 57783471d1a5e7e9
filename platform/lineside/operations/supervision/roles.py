"""Each role, run in this process until it is told to stop."""

import gc
import socket
from collections.abc import Callable

import uvicorn
from celery import signals
from django.conf import settings

from journal import wakeup
from lineside.celery import app
from lineside.operations.supervision.listener import WILDCARDS
from lineside.operations.supervision.worker import run_worker
from signalbox.runtime.service import RuntimeService

# Called from a role's main loop, so that a health check can tell that the loop still turns.
Pulse = Callable[[], None]


def run_web(listener: socket.socket) -> None:
    host = listener.getsockname()[0]
    if host not in WILDCARDS:
        settings.ALLOWED_HOSTS.append(f"[{host}]" if ":" in host else host)
    elif not settings.LINESIDE_ALLOWED_HOSTS:
        settings.ALLOWED_HOSTS.append("*")
    config = uvicorn.Config(
        "lineside.asgi:application",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        # Live pages never end by themselves; they reconnect.
        timeout_graceful_shutdown=1,
    )
    uvicorn.Server(config).run([listener])


def run_beat(pulse: Pulse) -> None:
    signals.after_task_publish.connect(lambda **_: pulse(), weak=False)
    app.start(["--quiet", "beat"])


def run_runtime(pulse: Pulse) -> None:
    wakeup.enable()
    # A full collection of all that was imported would hold up every site for tens of ms.
    gc.freeze()
    service = RuntimeService()
    service.start()
    try:
        while not service.stopping.wait(1):
            if service.is_polling():
                pulse()
    finally:
        service.stop()


BACKGROUND_ROLES = {"worker": run_worker, "beat": run_beat, "runtime": run_runtime}
ROLES = ("web", *BACKGROUND_ROLES)
