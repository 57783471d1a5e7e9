"""Imports the files of watched folders, and raises an alarm when one fails or none comes."""

import logging
from datetime import timedelta
from fnmatch import fnmatch
from hashlib import sha256
from pathlib import Path

import msgspec
from django.db import Error, transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from journal import audit, times
from journal.errors import InputError
from journal.locks import try_lock
from loggers.files.complaints import translated
from loggers.files.importer import ImportOptions, LogFile, import_logs
from loggers.files.models import WatchedFile, WatchedFolder
from loggers.files.profile import ImportProfile, find_profile

logger = logging.getLogger(__name__)

FAILED = "import_failed"
OVERDUE = "import_overdue"

_PAUSE = timedelta(seconds=30)
# A file that changed this recently may still be being written.
_SETTLING = timedelta(minutes=1)
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")
_LONGEST_TEXT = 1_000


def look_at_folders() -> None:
    due = Q(looked_at=None) | ~Q(looked_at__range=(times.now() - _PAUSE, times.now()))
    for pk in WatchedFolder.objects.filter(due, site__retired_at=None).values_list("pk", flat=True):
        with try_lock(f"watched folder {pk}") as free:
            if free and (folder := WatchedFolder.objects.filter(pk=pk).first()):
                WatchedFolder.objects.filter(pk=pk).update(looked_at=times.now())
                look_at(folder)


def look_at(folder: WatchedFolder) -> None:
    problems = {}
    try:
        profile = find_profile(folder.profile, folder.site.code)
        paths = [path for path in sorted(Path(folder.path).iterdir()) if _is_log(path, folder)]
        _import_new(folder, paths, profile)
    except (InputError, OSError) as error:
        problem = translated(getattr(error, "strerror", None) or error)
        problems[FAILED] = f"{folder.path}: {problem}"
    else:
        if refused := folder.files.exclude(error="").order_by("name").first():
            problems[FAILED] = refused.error
    if folder.due_h and times.now() - folder.heard_at > timedelta(hours=folder.due_h):
        problems[OVERDUE] = _("No file has come to {folder} since {time}.").format(
            folder=folder.path,
            time=f"{folder.heard_at.astimezone(folder.site.zone):%Y-%m-%d %H:%M}",
        )
    note_problems(folder, problems)


@transaction.atomic
def note_problems(folder: WatchedFolder, problems: dict[str, str]) -> None:
    """Raise and clear the folder's alarms, so that just these stand."""
    problems = {code: _storable(text)[:_LONGEST_TEXT] for code, text in problems.items()}
    for code in (FAILED, OVERDUE):
        data = {"code": code, "ref": f"folder {folder.pk}"}
        if code in folder.problems and problems.get(code) != folder.problems[code]:
            audit.record(folder.site, "fault.cleared", data)
        if code in problems and problems[code] != folder.problems.get(code):
            raised = data | {"severity": "disturbance", "text": problems[code]}
            audit.record(folder.site, "fault.raised", raised)
    folder.problems = problems
    WatchedFolder.objects.filter(pk=folder.pk).update(problems=problems)


def _is_log(path: Path, folder: WatchedFolder) -> bool:
    name = path.name.lower()
    is_unfinished = name.startswith((".", "~")) or name.endswith(_UNFINISHED)
    # A link could lead whoever writes to the folder to any file of the server.
    is_plain = path.is_file() and not path.is_symlink()
    return is_plain and not is_unfinished and fnmatch(name, folder.names.lower())


def _import_new(folder: WatchedFolder, paths: list[Path], profile: ImportProfile) -> None:
    tried = {each.name: each for each in folder.files.all()}
    digest = sha256(msgspec.json.encode(profile)).hexdigest()
    for path in paths:
        name, status = _storable(path.name), path.stat()
        version, known = f"{status.st_size} {status.st_mtime_ns}", tried.pop(name, None)
        is_new = known is None or known.version != version
        if abs(times.now().timestamp() - status.st_mtime) < _SETTLING.total_seconds():
            continue
        if is_new:
            folder.heard_at = times.now()
            WatchedFolder.objects.filter(pk=folder.pk).update(heard_at=folder.heard_at)
        if is_new or (known and known.error and known.profile_digest != digest):
            error = _storable(_import(folder, path, profile))
            WatchedFile.objects.update_or_create(
                folder=folder,
                name=name,
                defaults={"version": version, "error": error, "profile_digest": digest},
            )
    # Those that went in are remembered, or a share that was away would undo a withdrawal.
    folder.files.filter(name__in=list(tried)).exclude(error="").delete()


def _import(folder: WatchedFolder, path: Path, profile: ImportProfile) -> str:
    """Import one file. Returns why it was refused, if it was."""
    # Whoever can write to the folder is not thereby a person with rights.
    options = ImportOptions(site=folder.site.code, profile=profile, trusted=False)
    try:
        import_logs([LogFile(path, path.name)], options)
    except InputError as error:
        return str(error)
    except (Error, OSError):
        # Not the file's fault, so it is tried again.
        raise
    except Exception as error:
        logger.exception("The import of %s stopped", path)
        return f"{path.name}: {error!r:.300}"
    return ""


def _storable(text: str) -> str:
    return text.replace("\0", "").encode(errors="replace").decode()
