"""Waiting for a site's lease, and dealing with what the last holder left on disk."""

import fcntl
import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path

import msgspec
from django.conf import settings
from django.db import transaction

from journal import audit, times
from journal.append import already_stored, append
from journal.errors import ConflictError
from journal.models import Site
from journal.private_files import private_folder
from journal.spool import Spool
from signalbox.models import Lease
from signalbox.runtime import lease

logger = logging.getLogger(__name__)

_POLL_S = 0.25
_SPOOL_ERRORS = (ConflictError, msgspec.DecodeError)


def spool_of(site: Site, epoch: int) -> Spool:
    return Spool(_folder(site) / f"{epoch}.jsonl")


def wait_for_lease(site: Site, stopping: threading.Event) -> int | None:
    """The new epoch, or None if told to stop first.

    The holder counts as gone when its lease has stood still over enough of this loop's pauses.
    So no time of day matters, and neither does time in which the database answered nobody.
    """
    seen, quiet_s = None, 0.0
    while not stopping.is_set():
        held = Lease.objects.get_or_create(site=site)[0]
        if (held.epoch, held.renewed_at) != seen:
            seen, quiet_s = (held.epoch, held.renewed_at), 0
            _settle_old_spools(site, through=held.epoch - 1)
        is_gone = (
            held.renewed_at is None or quiet_s >= lease.EXPIRY_S or _has_died(site, held.epoch)
        )
        if is_gone and (epoch := _take_over(site, held)):
            # A restored backup uses epochs again, so even the new one may have a file.
            _settle_old_spools(site, through=epoch)
            return epoch
        stopping.wait(_POLL_S)
        quiet_s += _POLL_S
    return None


@contextmanager
def holder_lock(site: Site, epoch: int) -> Iterator[None]:
    """A file lock that the kernel frees when this process dies, so that the next runtime need not
    wait for the lease to expire.
    """
    with ExitStack() as held:
        # Without it, as on a full disk, the lease simply runs out.
        with suppress(OSError):
            draft = private_folder(_folder(site)) / f"holder.{epoch}"
            file = held.enter_context(draft.open("wb", buffering=0))
            fcntl.flock(file, fcntl.LOCK_EX)
            file.write(str(epoch).encode())
            draft.replace(draft.with_suffix(""))
        yield


def _has_died(site: Site, epoch: int) -> bool:
    with suppress(OSError), (_folder(site) / "holder").open() as file:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        return file.read().strip() == str(epoch)
    return False


def _take_over(site: Site, seen: Lease) -> int | None:
    lease.evict(site, seen.epoch)
    with transaction.atomic():
        held = lease.lock(site)
        if (held.epoch, held.renewed_at) != (seen.epoch, seen.renewed_at):
            return None
        # What the last holder recorded while the database was away comes before anything new.
        # A file with a flaw is set aside afterwards; failing here would keep the site down.
        with suppress(*_SPOOL_ERRORS):
            for batch in spool_of(site, held.epoch).batches():
                append(site, batch)
        return lease.take(held)


def _settle_old_spools(site: Site, through: int) -> None:
    """Delete old spool files whose events are all stored, and set the others aside.

    Another runtime has carried on without them, so they can no longer be appended.
    """
    for path in _folder(site).glob("*.jsonl"):
        if int(path.stem) > through:
            continue
        if _is_all_stored(site, Spool(path)):
            path.unlink(missing_ok=True)
            continue
        kept = path.replace(path.with_suffix(f".{times.now():%Y%m%dT%H%M%S}.set-aside"))
        logger.error("%s: events of a replaced runtime were set aside in %s", site.code, kept)
        fault = {"code": "events_set_aside", "ref": kept.name}
        audit.record(site, "fault.raised", {**fault, "severity": "disturbance", "text": str(kept)})
        audit.record(site, "fault.cleared", fault)


def _is_all_stored(site: Site, spool: Spool) -> bool:
    try:
        return all(chain.from_iterable(already_stored(site, batch) for batch in spool.batches()))
    except _SPOOL_ERRORS:
        return False


def _folder(site: Site) -> Path:
    home: Path = settings.LINESIDE_HOME
    return home / "spool" / site.code
