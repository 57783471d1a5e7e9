"""Carries out one export job. A doubled task does nothing, and an interrupted job starts again."""

import logging
from typing import Any
from uuid import UUID

from django.db import InterfaceError, OperationalError
from django.http import QueryDict
from django.utils import translation
from django.utils.translation import gettext as _

from exports.drives import DriveError, write_to_drive
from exports.extract import Extract, record_export
from exports.formats import file_name, find_format, write
from exports.models import ExportJob
from exports.selection import select_for_job
from journal import files
from journal.errors import InputError
from journal.locks import try_lock
from journal.models import Site

logger = logging.getLogger(__name__)

WRITTEN_TO_DRIVE = "export.copied"

# A job that brings its worker down must not do so for ever.
_MOST_ATTEMPTS = 3
_State = ExportJob.State


def run(job_id: UUID) -> None:
    with try_lock(f"export {job_id}") as alone:
        job = ExportJob.objects.filter(pk=job_id).first() if alone else None
        if job is None or job.finished:
            return
        _update(job, attempts=job.attempts + 1)
        with translation.override(job.language):
            if error := _attempt(job):
                files.delete(job.stored_name)
                _update(job, state=_State.FAILED, error=error)


def _attempt(job: ExportJob) -> str | None:
    if job.attempts > _MOST_ATTEMPTS:
        return _("The export was interrupted several times. Try a smaller one.")
    try:
        if job.state != _State.COPYING:
            _write_file(job)
        if job.state == _State.COPYING:
            _copy(job)
    except (OperationalError, InterfaceError):
        # The database is in trouble, not the job: it is handed out again.
        raise
    except InputError as error:
        return str(error)
    except OSError as error:
        return _("The server could not store the file: %(cause)s") % {
            "cause": error.strerror or error
        }
    except Exception:
        logger.exception("export %s failed", job.pk)
        return _("The export failed. The server's log has the details.")
    return None


def _write_file(job: ExportJob) -> None:
    _update(job, state=_State.RUNNING, done=0)
    selection = select_for_job(
        QueryDict(job.query), Site.objects.all().filter(code__in=job.site_codes)
    )
    extract = Extract(selection, job.actor, lambda done, _total: _update(job, done=done))
    _update(job, total=extract.count)
    format = find_format(job.format, semicolons=job.semicolons)
    with files.writing(job.stored_name) as target:
        digest = write(extract, format, target)
    extract.record(format=format.name, sha256=digest)
    _update(
        job,
        state=_State.COPYING if job.drive else _State.DONE,
        done=extract.events_read,
        site_codes=[site.code for site in extract.sites],
        file_name=file_name(extract, format),
        size=files.size(job.stored_name),
        sha256=digest,
        warnings=extract.warnings,
        key_fingerprint=extract.key_fingerprint,
    )


def _copy(job: ExportJob) -> None:
    try:
        with files.local_path(job.stored_name) as source:
            copy = write_to_drive(source, job.drive, job.file_name)
    except DriveError as error:
        _update(job, state=_State.DONE, drive_error=str(error))
        return
    data = {"drive": job.drive, "file": copy.name, "sha256": job.sha256}
    for site in Site.objects.filter(code__in=job.site_codes):
        record_export(site, WRITTEN_TO_DRIVE, data, job.actor)
    _update(job, state=_State.DONE, drive_file=copy.name)


def _update(job: ExportJob, **fields: Any) -> None:
    vars(job).update(fields)
    ExportJob.objects.filter(pk=job.pk).update(**fields)
