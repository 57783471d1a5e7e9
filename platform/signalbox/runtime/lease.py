"""Lets only one runtime write a site, even when another is frozen rather than dead."""

from collections.abc import Sequence

from django.db import connection, transaction
from django.db.models import F
from django.db.models.functions import Now

from journal.append import append
from journal.events import NewEvent
from journal.models import Site
from signalbox.models import Lease

EXPIRY_S = 3


class FencedError(RuntimeError):
    """The lease has gone to another runtime, or was revoked for a new layout."""


def lock(site: Site) -> Lease:
    """Inside a transaction: keeps the holder from recording until it ends."""
    Lease.objects.get_or_create(site=site)
    return Lease.objects.select_for_update().get(site=site)


def revoke(site: Site) -> None:
    Lease.objects.filter(site=site).update(epoch=F("epoch") + 1, renewed_at=None)


def take(lease: Lease) -> int:
    """For a lease that the caller has locked. Returns the new holder's epoch."""
    Lease.objects.filter(pk=lease.pk).update(epoch=lease.epoch + 1, renewed_at=Now())
    return lease.epoch + 1


def release(site: Site, epoch: int) -> None:
    Lease.objects.filter(site=site, epoch=epoch).update(renewed_at=None)


def append_as_holder(site: Site, epoch: int, events: Sequence[NewEvent]) -> None:
    """Renews the lease too. Its row stays locked until commit, so no takeover can slip between."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(
            "UPDATE signalbox_lease SET renewed_at = now() WHERE site_id = %s AND epoch = %s"
            " RETURNING set_config('application_name', %s, true)",
            [site.pk, epoch, _session_name(site, epoch)],
        )
        if not cursor.rowcount:
            raise FencedError(f"this runtime no longer holds {site.code}")
        if events:
            append(site, events)
        else:
            cursor.execute("SET LOCAL synchronous_commit = off")


def evict(site: Site, epoch: int) -> None:
    """End the transaction of a holder that froze in the middle of one, with the site locked."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE datname = current_database() AND application_name = %s",
            [_session_name(site, epoch)],
        )


def _session_name(site: Site, epoch: int) -> str:
    return f"lineside runtime {site.pk} epoch {epoch}"
