"""Makes the demo's sites one after another, while Lineside is already serving pages."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from django.db import connections, transaction

from diagnostics.maintenance.models import Entry
from history.deriving import catch_up
from journal.bulk import Progress
from journal.locks import wait_for_lock
from journal.models import Site
from lineside.demo import staff
from lineside.demo.history import EXAMPLES, make_history, missing_examples
from lineside.demo.progress import DemoProgress, tell
from reports.schedule import issue_due, lock_name

logger = logging.getLogger(__name__)


class _StoppedError(Exception):
    pass


@contextmanager
def filling(days: int | None, say: Callable[[str], object]) -> Iterator[None]:
    """Make what the demo lacks, in the background. Leaving breaks that off."""
    missing = missing_examples()
    tended = Entry.objects.filter(site__code__in=EXAMPLES).values_list("site__code", flat=True)
    names = [name for name in EXAMPLES if name not in set(tended.distinct())]
    stopping = threading.Event()

    def fill() -> None:
        try:
            with suppress(_StoppedError):
                for index, name in enumerate(names):
                    stage = _stages(name, len(names) - index - 1, stopping)
                    say(f"Making the history of {name} ({index + 1} of {len(names)})")
                    fill_site(name, days, stage, is_missing=name in missing)
                if names:
                    say("The demo's history is complete.")
        except Exception:
            logger.exception("The demo's history is not complete; start it again to go on")
        finally:
            tell(None)
            connections.close_all()

    thread = threading.Thread(target=fill, name="demo", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _stages(name: str, waiting: int, stopping: threading.Event) -> Callable[[int, int], Progress]:
    """Gives the progress function of a stage that runs between two percentages."""

    def stage(first: int, last: int) -> Progress:
        def progress(done: int, total: int) -> None:
            if stopping.is_set():
                raise _StoppedError
            tell(DemoProgress(name, first + (last - first) * done // max(total, 1), waiting))

        progress(0, 1)
        return progress

    return stage


def fill_site(
    name: str, days: int | None, stage: Callable[[int, int], Progress], *, is_missing: bool = True
) -> Site:
    with ExitStack() as stack:
        with transaction.atomic():
            site = (
                make_history(name, days, stage(0, 55))
                if is_missing
                else Site.objects.get(code=name)
            )
            # Or the workers would report on each day before its fault records are in, and again.
            stack.enter_context(wait_for_lock(lock_name(site)))
        with connections["owner"].cursor() as cursor:
            cursor.execute("ANALYZE")
        catch_up(site, progress=stage(55, 80))
        if Entry.objects.filter(site=site).exists():
            return site
        stage(80, 85)
        staff.write_up(site)
        while issue_due(site, most_s=1):
            stage(90, 100)
        staff.sign_off_last_month(site)
    return site
