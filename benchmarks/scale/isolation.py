"""How soon a fault is an alarm while another site is blocked, exports run and mail hangs."""

import os
import socket
import threading
import time
from contextlib import suppress
from itertools import islice
from statistics import median
from unittest.mock import patch

import httpx
from django.db import connections, transaction
from django.http import QueryDict

from benchmarks.scale import station
from benchmarks.scale.tools import served, show
from diagnostics.models import Alarm
from exports import jobs
from exports.models import ExportJob
from history.deriving import catch_up
from journal import stream, times
from journal.append import append
from journal.bulk import chunks
from journal.models import Site
from journal.sites import ensure_site
from lineside.api.models import Token
from lineside.api.tokens import issue
from lineside.notifications.models import Subscription

_EXPORTED_EVENTS, _EXPORTS, _RECIPIENTS, _IMPATIENT_SENDERS, _FAULTS = 200_000, 4, 6, 22, 50


def measure() -> None:
    blocked, busy, quiet = (ensure_site(code, "UTC") for code in ("blocked", "busy", "quiet"))
    if not stream.head(busy).position:
        history = station.log("busy", times.parse_instant("2024-01-01T00:00Z"))
        for some in chunks(islice(history, _EXPORTED_EVENTS), 10_000):
            append(busy, some)
        catch_up(busy)
    tokens = {
        site: issue(Token(name=f"bench {time.time_ns()}", site=site, source="hut"))
        for site in (blocked, quiet)
    }
    # It takes connections, and never says a word.
    with socket.create_server(("127.0.0.1", 0)) as silent:
        mail = {"LINESIDE_SMTP_URL": f"smtp://127.0.0.1:{silent.getsockname()[1]}"}
        recipients = Subscription.objects.bulk_create(
            Subscription(name=f"duty {n}", address=f"duty{n}@example.org", site=quiet)
            for n in range(_RECIPIENTS)
        )
        try:
            with patch.dict(os.environ, mail), served() as client:
                delays_s = _under_trouble(client, tokens, blocked, busy, quiet)
        finally:
            Subscription.objects.filter(pk__in=[each.pk for each in recipients]).delete()
            ExportJob.objects.all().delete()
    figure = f"median {median(delays_s):.2f} s, at most {max(delays_s):.2f} s, of {len(delays_s)}"
    show("fault to alarm, while all else goes wrong", figure)


def _under_trouble(
    client: httpx.Client, tokens: dict[Site, str], blocked: Site, busy: Site, quiet: Site
) -> list[float]:
    for site in (blocked, quiet):
        _fault_to_alarm_s(client, site, tokens[site])
    exported = Site.objects.filter(pk=busy.pk)
    for _ in range(_EXPORTS):
        jobs.start(QueryDict("site=busy&background=on"), exported, "xlsx", actor="bench")
    is_over = threading.Event()
    senders = [
        threading.Thread(target=_keep_sending, args=(client, tokens[blocked], is_over))
        for _ in range(_IMPATIENT_SENDERS)
    ]
    with transaction.atomic(using="owner"), connections["owner"].cursor() as paused:
        for table in ("journal_head", "journal_checkpoint"):
            paused.execute(f"SELECT FROM {table} WHERE site_id = %s FOR UPDATE", [blocked.pk])
        for sender in senders:
            sender.start()
        try:
            delays_s = [_fault_to_alarm_s(client, quiet, tokens[quiet]) for _ in range(_FAULTS)]
        finally:
            is_over.set()
    for sender in senders:
        sender.join()
    if ExportJob.objects.filter(state__in=["done", "failed"]).exists():
        raise RuntimeError("an export ended before the measurement did")
    return delays_s


def _send_fault(client: httpx.Client, token: str, timeout_s: float) -> str:
    element = f"lamp {time.time_ns()}"
    fault = {"id": element, "time": times.format_instant(times.now()), "element": element}
    fault |= {"type": "fault.raised", "data": {"code": "lamp_failed", "severity": "fault"}}
    headers = {"Authorization": f"Bearer {token}"}
    client.post("/api/v1/events", json=fault, headers=headers, timeout=timeout_s).raise_for_status()
    return element


def _keep_sending(client: httpx.Client, token: str, is_over: threading.Event) -> None:
    while not is_over.is_set():
        with suppress(httpx.HTTPError):
            _send_fault(client, token, timeout_s=1)


def _fault_to_alarm_s(client: httpx.Client, site: Site, token: str) -> float:
    started = time.perf_counter()
    element = _send_fault(client, token, timeout_s=60)
    while not Alarm.objects.filter(site=site, element=element).exists():
        time.sleep(0.02)
    return time.perf_counter() - started
