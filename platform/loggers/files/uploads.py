"""Keeps uploaded logs, and checks or imports them: at once if small, else in a worker."""

import logging
from dataclasses import replace
from datetime import timedelta
from typing import IO

import msgspec
from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import translation
from django.utils.translation import gettext as _

from journal import files, times
from journal.errors import InputError
from journal.models import Site
from loggers.files.importer import ImportOptions, LogFile, import_logs
from loggers.files.models import Upload
from loggers.files.profile import ImportProfile
from loggers.files.summary import ImportSummary

logger = logging.getLogger(__name__)

WHILE_YOU_WAIT_BYTES = 1 << 20
_KEPT = timedelta(days=1)
# A run that has shown no progress for this long has lost its worker. Running again is harmless.
_ABANDONED = timedelta(minutes=15)


def keep(content: IO[bytes], name: str, user: User, options: ImportOptions) -> Upload:
    upload = Upload(user=user, name=name, site_code=options.site, options=_as_json(options))
    files.save(upload.stored_name, content)
    upload.save()
    return upload


def options_of(upload: Upload) -> ImportOptions:
    return msgspec.json.decode(upload.options, type=ImportOptions)


def summary_of(upload: Upload) -> ImportSummary | None:
    return msgspec.json.decode(upload.summary, type=ImportSummary) if upload.summary else None


def first_check(upload: Upload, profile: ImportProfile) -> ImportSummary | None:
    """What a small file would give under the guessed settings, if they can read it."""
    if files.size(upload.stored_name) > WHILE_YOU_WAIT_BYTES:
        return None
    zone = profile.timezone or ("" if Site.objects.filter(code=upload.site_code) else "UTC")
    options = replace(options_of(upload), profile=profile.overridden(timezone=zone), dry_run=True)
    try:
        with files.local_path(upload.stored_name) as path:
            return import_logs([LogFile(path, upload.name)], options)
    except InputError:
        return None


def start(upload: Upload, options: ImportOptions) -> None:
    """Start the check or import, unless it is under way, so that a double click counts once."""
    started = Upload.objects.filter(pk=upload.pk, state=Upload.State.DRAFT).update(
        state=Upload.State.WAITING,
        options=_as_json(options),
        summary="",
        error="",
        percent=0,
        touched_at=times.now(),
    )
    if started and files.size(upload.stored_name) <= WHILE_YOU_WAIT_BYTES:
        _run_if_due(upload)


def run_due() -> None:
    """Run the uploads that are waiting, and delete those older than a day."""
    for upload in Upload.objects.filter(_due()).order_by("touched_at"):
        _run_if_due(upload)
    for upload in Upload.objects.filter(touched_at__lt=times.now() - _KEPT):
        files.delete(upload.stored_name)
        upload.delete()


def _due() -> Q:
    abandoned = Q(state=Upload.State.RUNNING, touched_at__lt=times.now() - _ABANDONED)
    return Q(state=Upload.State.WAITING) | abandoned


def _run_if_due(upload: Upload) -> None:
    row = Upload.objects.filter(pk=upload.pk)
    if not row.filter(_due()).update(state=Upload.State.RUNNING, touched_at=times.now()):
        return
    upload.refresh_from_db()
    options = options_of(upload)

    def progress(done: int, total: int) -> None:
        row.update(percent=done * 100 // total, touched_at=times.now())

    try:
        language = translation.override(options.language or translation.get_language())
        with language, files.local_path(upload.stored_name) as path:
            summary = import_logs([LogFile(path, upload.name)], options, progress)
    except InputError as error:
        row.update(state=Upload.State.DRAFT, error=str(error).encode(errors="replace").decode())
    except Exception as error:
        logger.exception("The import of %r stopped", upload.name)
        row.update(
            state=Upload.State.DRAFT, error=f"{error!r:.300}: " + _("importing again is safe")
        )
    else:
        state = Upload.State.DRAFT if options.dry_run else Upload.State.IMPORTED
        row.update(state=state, summary=_as_json(summary))
        if not options.dry_run:
            files.delete(upload.stored_name)


def _as_json(value: ImportOptions | ImportSummary) -> str:
    return msgspec.json.encode(value).decode()
