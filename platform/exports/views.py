from uuid import UUID

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from exports import downloads, jobs
from exports.drives import mounted_drives
from exports.formats import FORMATS
from exports.listing import MOST_EVENTS
from exports.models import ExportJob
from exports.selection import TICKED, select, selecting_part
from journal.access import Right, require_site, signed_in, sites_for
from journal.errors import InputError
from journal.keys import fingerprint, signing_key
from journal.models import SiteQuerySet


@signed_in
def events(request: HttpRequest) -> HttpResponse:
    """Takes the search page's query string, and asks what to make of its result."""
    sites = _exportable_sites(request)
    try:
        return _start(request, sites) if request.method == "POST" else _offer(request, sites)
    except InputError as error:
        context = {"title": _("Export"), "error": error}
        return render(request, "export/events.html", context, status=400)


@signed_in
def job_page(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = _own_job(request, job_id)
    if request.method == "POST":
        jobs.copy_to_drive(job, _chosen_drive(request))
        return redirect(job)
    context = {"title": _("Export"), "job": job, "format": FORMATS[job.format]}
    if job.state == ExportJob.State.DONE:
        context["drives"] = mounted_drives()
    if job.format == "bundle":
        context["key_fingerprint"] = fingerprint(signing_key().public_key())
    return render(request, "export/job.html", context)


@signed_in
def progress(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = _own_job(request, job_id)
    return JsonResponse({"state": job.state, "done": job.done, "total": job.total})


@signed_in
def download(request: HttpRequest, job_id: UUID) -> HttpResponseBase:
    return downloads.response(_own_job(request, job_id))


def _offer(request: HttpRequest, sites: SiteQuerySet) -> HttpResponse:
    selection = select(request.GET, sites)
    count = selection.count_up_to(MOST_EVENTS + 1)
    context = {
        "title": _("Export"),
        "selection": selection,
        "query": selecting_part(request.GET).urlencode(),
        "ticked": TICKED in selection.filter,
        "count": count,
        "most_in_pdf": MOST_EVENTS,
        "formats": FORMATS.values(),
        "chosen": request.GET["format"] if request.GET.get("format") in FORMATS else "bundle",
        "drives": mounted_drives(),
    }
    return render(request, "export/events.html", context)


def _start(request: HttpRequest, sites: SiteQuerySet) -> HttpResponse:
    assert isinstance(request.user, User)
    query = request.GET.copy()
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
    if job.state == ExportJob.State.DONE and not job.drive:
        return redirect("export:download", job.pk)
    return redirect(job)


def _chosen_drive(request: HttpRequest) -> str:
    return request.POST.get("drive", "").replace("\0", "")


def _exportable_sites(request: HttpRequest) -> SiteQuerySet:
    for code in filter(None, request.GET.getlist("site")):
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
