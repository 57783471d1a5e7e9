from typing import Any
from uuid import UUID

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import (
    Http404,
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    JsonResponse,
    QueryDict,
)
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from exports import downloads, jobs
from exports.drives import closed_drives, mounted_drives, why_unwritable
from exports.formats import FORMATS
from exports.models import ExportJob
from exports.selection import (
    BACK,
    MOST_TICKED,
    TICKED,
    Selection,
    select,
    selecting_part,
    site_of,
    ticked_rows,
)
from exports.ticked import full_query, short_query
from history.models import HistoryEvent
from journal.access import Right, require_site, signed_in, sites_for
from journal.errors import InputError
from journal.keys import fingerprint, signing_key
from journal.models import SYSTEM_SITE, Site, SiteQuerySet

# Beyond this the page does not count, so that it is quick on any journal.
_MOST_COUNTED = MOST_TICKED
_MOST_SHOWN = 100


@signed_in
def events(request: HttpRequest) -> HttpResponse:
    """Takes the search page's query string, and asks what to make of its result."""
    try:
        query = full_query(request)
        sites = _exportable_sites(request, query)
        left_out = _leave_out(request, query, sites)
        if request.method == "POST":
            return _start(request, query, sites)
        return _offer(request, query, sites, left_out)
    except InputError as error:
        context = {"title": _("Export"), "error": error, "search": _search_of(request.GET)}
        return render(request, "export/events.html", context, status=400)


@signed_in
@require_POST
def ticked(request: HttpRequest) -> HttpResponse:
    """Takes the rows that the browser has kept, and leads to the export page."""
    query = request.POST.copy()
    query[TICKED] = request.POST.get("rows", "")
    return redirect(f"{reverse('export:events')}?{short_query(request, query)}")


@signed_in
def job_page(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = _own_job(request, job_id)
    if request.method == "POST":
        jobs.copy_to_drive(job, _chosen_drive(request))
        return redirect(job)
    query = QueryDict(job.query)
    context: dict[str, Any] = {"title": _("Export"), "job": job, "format": FORMATS[job.format]}
    context |= {"search": _search_of(query), "back": query.get(BACK)}
    if job.error:
        context["query"] = short_query(request, query)
    if job.state == ExportJob.State.DONE:
        context |= _drives()
    return render(request, "export/job.html", context)


@signed_in
def progress(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = _own_job(request, job_id)
    return JsonResponse({"state": job.state, "done": job.done, "total": job.total})


@signed_in
def download(request: HttpRequest, job_id: UUID) -> HttpResponseBase:
    return downloads.response(_own_job(request, job_id))


def _offer(
    request: HttpRequest, query: QueryDict, sites: SiteQuerySet, left_out: list[Site]
) -> HttpResponse:
    selection = select(query, sites)
    count, rows = selection.count_up_to(_MOST_COUNTED + 1), ticked_rows(query)
    context = {
        "title": _("Export"),
        "selection": selection,
        "query": short_query(request, query),
        "search": _search_of(query),
        "ticked": bool(rows),
        "shown": _first_events(selection) if rows and count <= _MOST_SHOWN else [],
        "gone": max(0, len(rows) - count),
        "left_out": ", ".join(site.name for site in left_out),
        "count": count,
        "most_counted": _MOST_COUNTED,
        "formats": FORMATS.values(),
        "chosen": request.GET["format"] if request.GET.get("format") in FORMATS else "bundle",
        "key_fingerprint": fingerprint(signing_key().public_key()),
        **_drives(),
    }
    return render(request, "export/events.html", context)


def _first_events(selection: Selection) -> list[HistoryEvent]:
    found = [event for events in selection.events.values() for event in events[:_MOST_SHOWN]]
    return sorted(found, key=lambda event: (event.time, event.position, event.part))


def _search_of(query: QueryDict) -> str:
    search = selecting_part(query)
    search.pop(TICKED, None)
    return search.urlencode()


def _drives() -> dict[str, Any]:
    drives = [(each, "" if each.writable else why_unwritable(each)) for each in mounted_drives()]
    return {"drives": drives, "closed_drives": closed_drives()}


def _leave_out(request: HttpRequest, query: QueryDict, sites: SiteQuerySet) -> list[Site]:
    """The sites that the user searched but may only view. Their ticked rows leave `query`."""
    viewed = sites_for(request.user).exclude(pk__in=sites)
    if not (rows := ticked_rows(query)):
        return [] if "site" in query else list(viewed.exclude(code=SYSTEM_SITE))
    left_out = {site.code: site for site in viewed.filter(code__in=set(map(site_of, rows)))}
    if not (allowed := [row for row in rows if site_of(row) not in left_out]):
        raise PermissionDenied(_("Your role does not allow you to export."))
    query[TICKED] = " ".join(allowed)
    return list(left_out.values())


def _start(request: HttpRequest, query: QueryDict, sites: SiteQuerySet) -> HttpResponse:
    assert isinstance(request.user, User)
    if "background" in request.POST:
        query["background"] = "1"
    job = jobs.start(
        query,
        sites,
        request.POST.get("format", ""),
        actor=request.user.get_username(),
        user=request.user,
        semicolons="semicolons" in request.POST,
        drive=_chosen_drive(request),
    )
    needs_its_page = job.drive or job.warnings or "choose" in request.POST
    if job.state == ExportJob.State.DONE and not needs_its_page:
        return redirect("export:download", job.pk)
    return redirect(job)


def _chosen_drive(request: HttpRequest) -> str:
    return request.POST.get("drive", "").replace("\0", "")


def _exportable_sites(request: HttpRequest, query: QueryDict) -> SiteQuerySet:
    # With ticked rows, the search only says where to go back to.
    for code in [] if TICKED in query else query.getlist("site"):
        require_site(request.user, code, Right.EXPORT)
    sites = sites_for(request.user, Right.EXPORT)
    if not sites.exists():
        raise PermissionDenied(_("Your role does not allow you to export."))
    return sites


def _own_job(request: HttpRequest, job_id: UUID) -> ExportJob:
    job = get_object_or_404(ExportJob, pk=job_id, user=request.user)
    # Rights may have been taken away since the export was made.
    allowed = sites_for(request.user, Right.EXPORT).values_list("code", flat=True)
    if not set(job.site_codes) <= set(allowed):
        raise Http404("No such export")
    return job
