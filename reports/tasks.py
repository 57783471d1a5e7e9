from celery import shared_task

from journal.locks import try_lock
from reports.schedule import issue_everywhere

# So that one site's long report leaves a worker for the other sites, and reports never take all.
_MOST_WORKERS = 2


@shared_task(name="reports.issue_due")
def issue_due() -> None:
    for place in range(_MOST_WORKERS):
        with try_lock(f"reports worker {place}") as is_free:
            if is_free:
                issue_everywhere()
                return
