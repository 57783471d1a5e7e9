"""Jobs, and each person's list of work."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from msgspec.structs import replace

from diagnostics.maintenance.entries import Batch, known_element, sign, today
from diagnostics.maintenance.events import JOB_RECORDED, JobData
from diagnostics.maintenance.models import Job
from diagnostics.maintenance.periodic.due import PlannedTest, planned_tests, with_plans
from diagnostics.maintenance.troubles import covers_of, troubles_of
from diagnostics.models import PRIORITY, Alarm, Severity
from diagnostics.recording import checked_text
from diagnostics.windows import plan_window
from journal import times
from journal.access import RIGHTS, Right
from journal.errors import InputError
from journal.models import Site

NOTICE = timedelta(days=7)
_DAYS_TO_MEND = {Severity.DISTURBANCE.value: 3, Severity.WARNING.value: 14}


class WorkItem(NamedTuple):
    """A job or a test, with the date at its site."""

    today: date
    job: Job | None = None
    test: PlannedTest | None = None

    @property
    def due(self) -> date:
        return self.job.facts.due if self.job else (self.test and self.test.due) or self.today

    @property
    def text(self) -> str:
        if self.job:
            return " · ".join(
                filter(None, [f"{self.job}: {self.job.facts.title}", self.job.facts.owner])
            )
        assert self.test
        failed = f" · {_('Failed')}" if self.test.failed_at else ""
        return f"{self.test.element}: {self.test.task}{failed}"

    @property
    def urgency(self) -> tuple[int, int, int]:
        """What has failed comes first. The rest goes by how late it is, and then by severity."""
        severity = self.job.facts.severity if self.job else ""
        if self.test and self.test.failed_at:
            severity = Severity.FAULT
        priority = PRIORITY.get(severity, len(PRIORITY) + 1)
        return min(priority, PRIORITY[Severity.DISTURBANCE]), (self.due - self.today).days, priority


def work_list(sites: Iterable[Site], owner: str | None = None) -> list[WorkItem]:
    """Open jobs, and tests that failed or are due within a week, the most urgent first.

    With an `owner`, other people's jobs are left out. Tests are everybody's.
    """
    items, sites = [], list(sites)
    for job in Job.standing(site__in=sites, is_open=True).order_by("site__code", "number"):
        if owner is None or job.facts.owner in (owner, ""):
            items.append(WorkItem(today(job.site), job=job))
    for site in with_plans(sites):
        day = today(site)
        for test in planned_tests(site, day, exact=False):
            if test.failed_at or (test.due and test.due <= day + NOTICE):
                items.append(WorkItem(day, test=test))
    return sorted(items, key=lambda each: each.urgency)


def possible_owners(site: Site) -> list[str]:
    roles = [role for role, rights in RIGHTS.items() if Right.MAINTAIN in rights]
    granted = Q(grants__role__in=roles) & (Q(grants__site=site) | Q(grants__site=None))
    people = User.objects.filter(granted | Q(is_superuser=True), is_active=True)
    return sorted(set(people.values_list("username", flat=True)))


def jobs_of(alarm: Alarm) -> QuerySet[Job]:
    numbers = covers_of(alarm, JOB_RECORDED).values("number")
    return Job.standing(site=alarm.site_id, number__in=numbers).order_by("number")


def job_from_alarm(alarm: Alarm, *, actor: str) -> int:
    """Give the person a job for an alarm, unless it has an open one. Returns the job's number."""
    site = alarm.site

    def fill(batch: Batch) -> int:
        if known := jobs_of(alarm).filter(is_open=True).first():
            return known.number
        job = JobData(
            title=str(alarm)[:200],
            due=today(site) + timedelta(days=_DAYS_TO_MEND.get(alarm.severity, 0)),
            owner=actor,
            severity=alarm.severity,
            trouble=troubles_of(site, [alarm])[0],
        )
        return batch.new(alarm.element, job)

    return sign(site, actor, fill)


def save_job(
    site: Site, element: str, job: JobData, *, actor: str, revises: Job | None = None
) -> int:
    """Enter or change a job, and plan its window if it has gained one. Returns its number."""
    element = element and known_element(site, element)
    was = revises.facts if revises else None
    if job.owner and job.owner not in (*possible_owners(site), was and was.owner):
        raise InputError(_("%(name)s is no maintainer of this site.") % {"name": job.owner})
    start, end = job.window_from, job.window_to
    if (start or end) and not (start and end and start < end):
        raise InputError(_("The window must end after it starts."))
    closed_at = None if job.state == "open" else job.closed_at or times.now()
    job = replace(job, closed_at=closed_at, note=checked_text(job.note))

    def fill(batch: Batch) -> int:
        if revises is None:
            return batch.new(element, job)
        batch.revise(revises, job, element)
        return revises.number

    number = sign(site, actor, fill)
    if start and end and not (was and was.window_from):
        note = f"{_('Job %(number)d') % {'number': number}}: {job.title}"
        plan_window(site, element, start, end, actor=actor, note=note)
    return number
