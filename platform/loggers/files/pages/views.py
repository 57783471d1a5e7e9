from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from journal import files
from journal.access import Right, administers_everything, signed_in, site_view, sites_for
from journal.errors import InputError
from journal.models import Site
from loggers.files import uploads
from loggers.files.importer import LogFile
from loggers.files.imports import Import, imports, withdraw_import
from loggers.files.models import Upload
from loggers.files.originals import stored_name
from loggers.files.pages.forms import FileForm, ReadingForm, WithdrawalForm, may_import
from loggers.files.preview import Preview, preview
from loggers.files.profile import as_yaml, save_profile
from loggers.files.summary import ImportSummary

_IMPORTS_LISTED = 50


@signed_in
def upload(request: HttpRequest) -> HttpResponse:
    user = _importer(request)
    data = (request.POST, request.FILES) if request.method == "POST" else ()
    form = FileForm(user, *data, initial={"site": request.GET.get("site")})
    if form.is_valid():
        file = form.cleaned_data["file"]
        try:
            return redirect("ingest:read", uploads.keep(file, file.name, user, form.options()).pk)
        except InputError as error:
            form.add_error(None, str(error))
    sites = sites_for(user, Right.MAINTAIN).railway()
    earlier = [(site, run) for site in sites for run in imports(site)]
    earlier.sort(key=lambda pair: pair[1].time, reverse=True)
    context = {"title": _("Import a log"), "form": form, "earlier": earlier[:_IMPORTS_LISTED]}
    return render(request, "ingest/upload.html", context)


@signed_in
def read(request: HttpRequest, upload_id: UUID) -> HttpResponse:
    user = _importer(request)
    upload = get_object_or_404(Upload, pk=upload_id, user=user)
    if not may_import(user, upload.site_code):
        raise PermissionDenied
    summary, site = uploads.summary_of(upload), Site.objects.filter(code=upload.site_code).first()
    context: dict[str, Any] = {
        "title": _("Import a log"),
        "subtitle": upload.name,
        "upload": upload,
        "summary": summary,
        "site": site,
    }
    if site and summary and summary.first and summary.last:
        span = (summary.first, summary.last)
        context["days"] = [time.astimezone(site.zone).date().isoformat() for time in span]
    options = uploads.options_of(upload)
    if upload.state != Upload.State.DRAFT:
        runs = imports(site) if site and summary else []
        context["run"] = next((r for r in runs if summary and r.number == summary.number), None)
        context |= _messages(ReadingForm(options, Preview(options.profile)), summary)
        response = render(request, "ingest/outcome.html", context)
        if upload.state != Upload.State.IMPORTED:
            response["Refresh"] = "2"
        return response
    with files.local_path(upload.stored_name) as path:
        log_preview = preview(LogFile(path, upload.name), options)
    form = ReadingForm(options, log_preview, request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            options = form.options(user, dry_run="import" not in request.POST)
        except InputError as error:
            form.add_error(None, form.worded(str(error)))
        else:
            if name := form.cleaned_data["save_as"]:
                save_profile(name, options.site, options.profile)
                messages.success(request, _("The profile “%(name)s” is saved.") % {"name": name})
            uploads.start(upload, options)
            return redirect("ingest:read", upload.pk)
    problem = upload.error or log_preview.problem
    if not (summary or problem or form.is_bound):
        context["guess"] = guess = uploads.first_check(upload, log_preview.profile)
        context["guess_doubts"] = [form.worded(each) for each in guess.doubts] if guess else []
    context |= {"form": form, "preview": log_preview, "problem": form.worded(problem)}
    return render(request, "ingest/read.html", context | _messages(form, summary))


def _messages(form: ReadingForm, summary: ImportSummary | None) -> dict[str, list[str]]:
    return {
        "doubts": [form.worded(each) for each in summary.doubts] if summary else [],
        "warnings": [form.worded(each) for each in summary.warnings] if summary else [],
    }


@site_view(Right.MAINTAIN)
def recorded(request: HttpRequest, site: Site, number: int) -> HttpResponseBase:
    """An import, with the files that it kept. `?original=HASH` downloads one."""
    run = _find_import(site, number)
    # A file with other sites' events in it is not for this site's staff.
    everything = administers_everything(request.user)
    originals: list[dict[str, Any]] = [
        each | {"yaml": as_yaml(each["profile"]), "open": everything or "several_sites" not in each}
        for each in run.originals
    ]
    if digest := request.GET.get("original"):
        wanted = next((each for each in originals if each["sha256"] == digest), None)
        if not (wanted and wanted["open"] and files.exists(stored_name(digest))):
            raise Http404("No such file")
        return FileResponse(
            files.open_file(stored_name(digest)),
            as_attachment=True,
            filename=" ".join(wanted["name"].split()),
            content_type="application/octet-stream",
        )
    context = {"title": _("Imported files"), "site": site, "run": run, "originals": originals}
    return render(request, "ingest/recorded.html", context)


@site_view(Right.MAINTAIN)
def withdraw(request: HttpRequest, site: Site, number: int) -> HttpResponse:
    run = _find_import(site, number)
    form = WithdrawalForm(request.POST if request.method == "POST" else None)
    if form.is_valid() and not run.withdrawn:
        actor, reason = request.user.get_username(), form.cleaned_data["reason"]
        run = withdraw_import(site, number, actor=actor, reason=reason)
    if run.withdrawn:
        messages.success(request, _("The import is withdrawn. The file can be imported again."))
        return redirect("ingest:upload")
    context = {"title": _("Withdraw an import"), "site": site, "run": run, "form": form}
    return render(request, "ingest/withdraw.html", context)


def _find_import(site: Site, number: int) -> Import:
    run = next((each for each in imports(site) if each.number == number), None)
    if run is None:
        raise Http404("No such import")
    return run


def _importer(request: HttpRequest) -> User:
    user = request.user
    if not isinstance(user, User) or not (
        user.is_superuser or sites_for(user, Right.MAINTAIN).exists()
    ):
        raise PermissionDenied(_("Your role does not allow you to import logs."))
    return user
