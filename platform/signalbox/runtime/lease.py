"""Lets only one runtime write a site, even when another is frozen rather than dead."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from django.db import connection, transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from journal.append import append
from journal.bulk import execute
from journal.events import NewEvent
from journal.models import Site
from signalbox.models import Lease

EXPIRY_S = 3
# What `unexpired` asks, for statements that are written by hand.
UNEXPIRED_SQL = f"renewed_at >= statement_timestamp() - interval '{EXPIRY_S} s'"

_RENEW = (
    "UPDATE signalbox_lease SET renewed_at = now() WHERE site_id = %s AND epoch = %s"
    " RETURNING set_config(%s, %s, true)"
)


class FencedError(RuntimeError):
    """The lease has gone to another runtime, or was revoked for a new layout."""


def unexpired() -> QuerySet[Lease]:
    return Lease.objects.filter(renewed_at__gte=Now() - timedelta(seconds=EXPIRY_S))


def lock(site: Site) -> Lease:
    """Lock the site's lease, which keeps its holder from recording until the transaction ends."""
    Lease.objects.get_or_create(site=site)
    return Lease.objects.select_for_update().get(site=site)


def revoke(site: Site) -> None:
    Lease.objects.filter(site=site).update(epoch=F("epoch") + 1, renewed_at=None)


def take(lease: Lease) -> int:
    """Take a lease that the caller has locked, and return the new epoch."""
    Lease.objects.filter(pk=lease.pk).update(epoch=lease.epoch + 1, renewed_at=Now())
    return lease.epoch + 1


def release(site: Site, epoch: int) -> None:
    Lease.objects.filter(site=site, epoch=epoch).update(renewed_at=None)


def renew(site: Site, epoch: int) -> None:
    """Renew the lease without waiting for the disk: a crash that lost the renewal would outlast the
    lease anyway.
    """
    _renew(site, epoch, "synchronous_commit", "off")


def append_as_holder(site: Site, epoch: int, events: Sequence[NewEvent]) -> None:
    if not events:
        renew(site, epoch)
        return
    with held(site, epoch):
        append(site, events)


@contextmanager
def held(site: Site, epoch: int) -> Iterator[None]:
    """Renews the lease. Its row stays locked until commit, so no takeover can slip between."""
    with transaction.atomic():
        _renew(site, epoch, "application_name", _session_name(site, epoch))
        yield


def _renew(site: Site, epoch: int, setting: str, value: str) -> None:
    if not execute(_RENEW, [site.pk, epoch, setting, value]):
        raise FencedError(f"this runtime no longer holds {site.code}")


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
