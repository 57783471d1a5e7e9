"""The pages of jobs: "My work", and one job."""

from datetime import timedelta
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe
from msgspec.structs import asdict, replace

from diagnostics.alarms.queries import find_alarm
from diagnostics.maintenance.book.queries import alarms_without_a_record
from diagnostics.maintenance.entries import today
from diagnostics.maintenance.events import JobData
from diagnostics.maintenance.models import Job
from diagnostics.maintenance.pages.forms import (
    DayField,
    LineField,
    NoteField,
    RevisionForm,
    TimeField,
    form_methods,
    require,
    saved,
    show,
)
from diagnostics.maintenance.work.jobs import job_from_alarm, possible_owners, save_job, work_list
from journal import times
from journal.access import Right, signed_in, site_view, sites_for
from journal.errors import InputError
from journal.models import SYSTEM_SITE, Site
from presentation.forms import chosen_page, chosen_sites, field

_PAGE_SIZE = 50
# Anything else is for the page of windows, which asks whether it is meant.
_LONGEST_WINDOW, _LATEST_ENTRY = timedelta(days=7), timedelta(minutes=10)


class JobForm(RevisionForm):
    title = LineField(_("Work"), required=True)
    element = LineField(_("Element"), suggestions="elements", max_length=255)
    owner = forms.ChoiceField(label=_("Owner"), required=False)
    due = DayField(label=_("Due"))
    note = NoteField()
    window_from = TimeField(_("Maintenance window from"), ahead=True)
    window_to = TimeField(_("Maintenance window to"), ahead=True)

    def __init__(self, request: HttpRequest, site: Site, job: Job | None) -> None:
        initial: dict[str, Any] = {"owner": request.user.get_username(), "due": today(site)}
        initial["element"] = job.element if job else request.GET.get("element", "")
        super().__init__(request, site, initial | (asdict(job.facts) if job else {}))
        self.job = job
        owners = filter(None, dict.fromkeys([*possible_owners(site), self.initial["owner"]]))
        choices = [("", gettext("Anybody")), *((each, each) for each in owners)]
        self.fields["owner"].choices = choices  # type: ignore[attr-defined]
        if job and job.facts.window_from:
            del self.fields["window_from"], self.fields["window_to"]

    def save(self, actor: str) -> int:
        self.check_revision(self.job)
        typed = {n: v for n, v in self.cleaned_data.items() if n not in ("element", "revision")}
        start, end = typed.get("window_from"), typed.get("window_to")
        if start and end and (start < times.now() - _LATEST_ENTRY or end - start > _LONGEST_WINDOW):
            raise InputError(
                gettext("Add a window in the past, or one of over a week, under “Windows”.")
            )
        if (state := self.data.get("state")) in ("open", "done", "cancelled"):
            typed["state"] = state
        facts = replace(self.job.facts, **typed) if self.job else JobData(**typed)
        return save_job(
            self.site, self.cleaned_data["element"], facts, actor=actor, revises=self.job
        )


@signed_in
@require_safe
def my_work(request: HttpRequest) -> HttpResponse:
    sites = [each for each in chosen_sites(request) if each.code != SYSTEM_SITE]
    is_all = field(request, "show") == "all"
    items = work_list(sites, None if is_all else request.user.get_username())
    context = {
        "title": _("My work"),
        "page": chosen_page(request, items, _PAGE_SIZE),
        "is_all": is_all,
        "show_site": len(sites) > 1,
        "waiting": alarms_without_a_record(sites, times.now())[:5],
        "maintained": list(sites_for(request.user, Right.MAINTAIN)),
    }
    return render(request, "maintenance/work.html", context)


@site_view(Right.MAINTAIN)
@require_POST
def job_for_alarm(request: HttpRequest, site: Site) -> HttpResponse:
    if (alarm := find_alarm(site, field(request, "alarm"), times.now())) is None:
        raise Http404("No such alarm")
    number = job_from_alarm(alarm, actor=request.user.get_username())
    return redirect("maintenance:job", site.code, number)


@site_view()
@form_methods
def job_page(request: HttpRequest, site: Site, job: int | None = None) -> HttpResponse:
    known = None if job is None else get_object_or_404(Job.standing(site=site, number=job))
    if request.method == "POST" or known is None:
        require(request, site)
    form, numbers = JobForm(request, site, known), []
    if saved(request, form, lambda actor: numbers.append(form.save(actor))):
        return redirect("maintenance:job", site.code, *numbers)
    return show(request, site, "job", title=str(known or _("Add a job")), job=known, form=form)
