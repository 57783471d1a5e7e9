"""The health check and the Prometheus metrics."""

import shutil
from collections.abc import Iterator

from django.conf import settings
from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from diagnostics.observation.queries import hearings
from history import deriving
from journal import stream, times
from journal.models import Site
from lineside.operations.backup.schedule import last_stored_at
from lineside.operations.outages import met_full_disk_lately
from signalbox.commands import runtime_is_alive

# PostgreSQL stops when it cannot add a file of this size to its log.
_LEAST_FREE_BYTES = 16 << 20


@never_cache
@require_safe
def healthz(request: HttpRequest) -> HttpResponse:
    """Whether events can be recorded, which needs PostgreSQL but not Redis."""
    status = _recording_status()
    return JsonResponse({"status": status}, status=200 if status == "ok" else 503)


def _recording_status() -> str:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SHOW transaction_read_only")
            if cursor.fetchone()[0] == "on":
                return "read-only database"
    except Error:
        return "no database"
    is_nearly_full = (
        settings.LINESIDE_EMBEDDED_POSTGRES
        and shutil.disk_usage(settings.LINESIDE_HOME).free < _LEAST_FREE_BYTES
    )
    return "disk full" if is_nearly_full or met_full_disk_lately() else "ok"


@never_cache
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    token = settings.LINESIDE_METRICS_TOKEN
    given = request.headers.get("Authorization", "")
    if not token or not constant_time_compare(given, f"Bearer {token}"):
        return HttpResponse(
            "Set LINESIDE_METRICS_TOKEN and send it as a bearer token.\n",
            content_type="text/plain",
            status=401,
            headers={"WWW-Authenticate": "Bearer"},
        )
    registry = CollectorRegistry()
    registry.register(_Installation())
    return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


class _Installation(Collector):
    """The installation's metrics, read from the database at each scrape so that any web process
    answers for all.
    """

    def collect(self) -> Iterator[Metric]:
        yield from _site_metrics()
        yield from _source_metrics()
        if backed_up := last_stored_at(times.now()):
            name = "lineside_backup_timestamp_seconds"
            yield GaugeMetricFamily(name, "Of the last nightly backup", backed_up.timestamp())
        free = shutil.disk_usage(settings.LINESIDE_HOME).free
        yield GaugeMetricFamily("lineside_disk_free_bytes", "Free space in LINESIDE_HOME", free)


def _site_metrics() -> Iterator[Metric]:
    events = CounterMetricFamily("lineside_events", "Events appended", labels=["site"])
    lag = GaugeMetricFamily("lineside_projection_lag_events", "Not yet derived", labels=["site"])
    failures = GaugeMetricFamily("lineside_projection_failures", "Passed over", labels=["site"])
    runtime = GaugeMetricFamily("lineside_runtime_up", "1 while one runs the site", labels=["site"])
    for site in Site.objects.all():
        if site.simulated and not site.retired_at:
            runtime.add_metric([site.code], runtime_is_alive(site))
        events.add_metric([site.code], stream.head(site).position)
        lag.add_metric([site.code], deriving.lag(site))
        failures.add_metric([site.code], site.projection_failures.count())
    yield from (events, lag, failures, runtime)


def _source_metrics() -> Iterator[Metric]:
    labels, now = ["site", "source"], times.now()
    quiet = GaugeMetricFamily(
        "lineside_source_quiet_seconds", "Since its last event", labels=labels
    )
    silent = GaugeMetricFamily(
        "lineside_source_silent", "1 if heartbeats are missed", labels=labels
    )
    sites = Site.objects.in_service().in_bulk()
    for source in hearings(sites.values()):
        names = [sites[source.site_id].code, source.name]
        quiet.add_metric(names, (now - source.heard_at).total_seconds())
        silent.add_metric(names, source.is_silent(now))
    yield from (quiet, silent)
