"""Starting exports, and seeing that none is lost or left lying about."""

import logging
from datetime import timedelta

from celery import current_app
from django.contrib.auth.models import User
from django.http import QueryDict
from django.utils.translation import get_language
from kombu.exceptions import OperationalError as BrokerError

from exports.formats import find_format
from exports.models import FOLDER, ExportJob
from exports.selection import BACK, SUBJECT, Selection, select, select_for_job, selecting_part
from exports.work import run
from journal import files, stream, times
from journal.models import SiteQuerySet

logger = logging.getLogger(__name__)

KEPT_FOR = timedelta(days=1)
# Up to these sizes the work takes less time than handing it to a worker would.
AT_ONCE_EVENTS = 500
AT_ONCE_BYTES = 1_000_000
# A bundle also checks the journals and replays the period, however few events it holds.
AT_ONCE_JOURNAL = 50_000


def start(
    query: QueryDict,
    sites: SiteQuerySet,
    format: str,
    *,
    actor: str,
    user: User | None = None,
    semicolons: bool = False,
    drive: str = "",
) -> ExportJob:
    """Create an export job and set it going.

    `sites` are those that the caller may export. A small export is finished on return.
    """
    selection = select(query, sites)
    job = ExportJob.objects.create(
        user=user,
        actor=actor,
        site_codes=[site.code for site in selection.events],
        query=selecting_part(query).urlencode(),
        format=find_format(format).name,
        semicolons=semicolons,
        language=get_language() or "en",
        drive=drive,
    )
    return _started(job, selection)


def start_subject(
    name: str, query: QueryDict, sites: SiteQuerySet, *, user: User, back: str
) -> ExportJob:
    """The same for the bundle of a registered subject. `back` is the address of its page."""
    query = query.copy()
    query[SUBJECT], query[BACK] = name, back
    selection = select_for_job(query, sites)
    job = ExportJob.objects.create(
        user=user,
        actor=user.get_username(),
        site_codes=[site.code for site in selection.events],
        query=query.urlencode(),
        format="bundle",
        language=get_language() or "en",
    )
    return _started(job, selection)


def _started(job: ExportJob, selection: Selection) -> ExportJob:
    is_small = selection.count_up_to(AT_ONCE_EVENTS + 1) <= AT_ONCE_EVENTS
    if job.format == "bundle":
        is_small &= sum(stream.head(site).position for site in selection.events) <= AT_ONCE_JOURNAL
    _dispatch(job, at_once=is_small)
    return job


def copy_to_drive(job: ExportJob, drive: str) -> None:
    """Write a finished export to a drive, perhaps after another drive has failed."""
    waiting = ExportJob.objects.filter(pk=job.pk, state=ExportJob.State.DONE)
    copying = ExportJob.State.COPYING
    if waiting.update(state=copying, attempts=0, drive=drive, drive_file="", drive_error=""):
        _dispatch(job, at_once=job.size <= AT_ONCE_BYTES)


def tidy() -> None:
    """Hand out again what a lost task or a dead worker left undone, and delete what is old."""
    expiry = times.now() - KEPT_FOR
    ExportJob.objects.filter(created_at__lt=expiry).delete()
    files.delete_older(FOLDER, expiry)
    for job in ExportJob.objects.exclude(state__in=[ExportJob.State.DONE, ExportJob.State.FAILED]):
        _dispatch(job, at_once=False)


def _dispatch(job: ExportJob, *, at_once: bool) -> None:
    if at_once:
        run(job.pk)
        job.refresh_from_db()
        return
    try:
        # Without retries, which would keep the user waiting: `tidy` sends it again.
        with current_app.connection_for_write(transport_options={"max_retries": 0}) as broker:
            current_app.send_task("export.run", [str(job.pk)], retry=False, connection=broker)
    except (BrokerError, OSError) as error:
        logger.warning("Redis is away (%s); the export will start when it is back", error)
