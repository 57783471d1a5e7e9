"""Each role, run in this process until it is told to stop."""

import socket

import uvicorn
from django.conf import settings

from journal import wakeup
from lineside.celery import app
from lineside.services.listener import WILDCARDS
from signalbox.runtime.service import Service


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


def run_worker() -> None:
    wakeup.enable()
    # Threads, so that a long export leaves room for alarms and a killed worker leaves no orphans.
    pool = ["--pool", "threads", "--concurrency", "4"]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", *pool, *alone])


def run_beat() -> None:
    app.start(["--quiet", "beat"])


def run_runtime() -> None:
    wakeup.enable()
    service = Service()
    service.start()
    try:
        service.stopping.wait()
    finally:
        service.stop()


BACKGROUND_ROLES = {"worker": run_worker, "beat": run_beat, "runtime": run_runtime}
ROLES = ("web", *BACKGROUND_ROLES)
