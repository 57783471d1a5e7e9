from celery import shared_task

from journal.locks import try_lock
from reports.schedule import issue_everywhere


@shared_task(name="reports.issue_due")
def issue_due() -> None:
    # Making up a year of nights takes a while, and must not fill the workers with copies of itself.
    with try_lock("reports") as alone:
        if alone:
            issue_everywhere()
