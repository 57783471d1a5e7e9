import threading

from celery import shared_task

from history.deriving import catch_up
from journal.models import Site
from journal.wakeup import SWEEP_INTERVAL_S

# Any site gets a turn of this length at once. Only two at a time go on beyond it, so that an
# upgrade or a few large imports leave threads for the other sites' alarms.
_TURN_S = 1
_long_work = threading.BoundedSemaphore(2)


@shared_task(name="journal.project")
def project(site_id: int, thorough: bool = False) -> None:
    site = Site.objects.filter(pk=site_id).first()
    if (
        site is None
        or catch_up(site, wait=False, thorough=thorough, most_s=_TURN_S) != "unfinished"
    ):
        return
    if _long_work.acquire(blocking=False):
        try:
            catch_up(site, wait=False)
        finally:
            _long_work.release()


@shared_task(name="journal.sweep")
def sweep() -> None:
    """Wake every site in turn: for lost wake-ups, and for work that time alone brings."""
    site_ids = Site.objects.order_by("pk").values_list("pk", flat=True)
    for turn, site_id in enumerate(site_ids):
        # All at once, they would keep an alarm's wake-up waiting.
        delay_s = SWEEP_INTERVAL_S * turn / len(site_ids)
        project.apply_async((site_id, True), countdown=delay_s, expires=60)
