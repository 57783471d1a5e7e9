"""The Celery application and what beat sets off."""

import os

from celery import Celery, signals
from django.db import connections
from kombu import Queue

from journal.wakeup import SWEEP_INTERVAL_S

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lineside.settings")

# Each task works out from the database what is due, so a lost, late or doubled one does no harm.
_INTERVALS_S = {
    "journal.sweep": SWEEP_INTERVAL_S,
    "notifications.send": 5,
    "journal.seal": 300,
    "journal.verify_nightly": 600,
    "backup.attend": 600,
    "journal.archive": 3600,
    "export.tidy": 60,
    "ingest.attend": 3,
    "reports.issue_due": 60,
}

DERIVING, _SENDING, _EXPORTING, _OTHER = "deriving", "sending", "exporting", "celery"
# Each queue, and how many of its tasks a worker runs at a time.
THREADS = {DERIVING: 4, _SENDING: 4, _EXPORTING: 3, _OTHER: 4}
_QUEUES = {
    "journal.project": DERIVING,
    "journal.sweep": DERIVING,
    "notifications.send": _SENDING,
    "export.run": _EXPORTING,
}

app = Celery("lineside")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.update(
    beat_schedule={
        task: {"task": task, "schedule": interval_s, "options": {"expires": interval_s * 3}}
        for task, interval_s in _INTERVALS_S.items()
    },
    beat_scheduler="lineside.operations.beat:MonotonicScheduler",
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    task_ignore_result=True,
    task_queues=[Queue(name, routing_key=name) for name in THREADS],
    task_routes={task: {"queue": queue} for task, queue in _QUEUES.items()},
    # A busy worker leaves waiting tasks to the others.
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    # Celery would connect to the database anew for each task, which costs more than most tasks.
    CELERY_DB_REUSE_MAX=10_000,
)
app.set_default()
app.autodiscover_tasks()


@signals.task_prerun.connect
def _drop_dead_connections(**_: object) -> None:
    """Close unusable connections: the database may have restarted since the last task."""
    for connection in connections.all(initialized_only=True):
        if connection.connection is not None and not connection.is_usable():
            connection.close()
