from uuid import UUID

from django.contrib import messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from journal.access import Right, signed_in, site_view, sites_for
from journal.errors import InputError
from journal.models import Site
from loggers.files import uploads
from loggers.files.imports import imports, withdraw_import
from loggers.files.models import Upload
from loggers.files.pages.forms import FileForm, ReadingForm, WithdrawalForm, may_import
from loggers.files.preview import preview
from loggers.files.profile import save_profile

_IMPORTS_LISTED = 50


@signed_in
def upload(request: HttpRequest) -> HttpResponse:
    user = _importer(request)
    data = (request.POST, request.FILES) if request.method == "POST" else ()
    form = FileForm(user, *data)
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
    context = {
        "title": _("Import a log"),
        "subtitle": upload.name,
        "upload": upload,
        "summary": summary,
        "site": site,
    }
    if site and summary and summary.first and summary.last:
        span = (summary.first, summary.last)
        context["days"] = [time.astimezone(site.zone).date().isoformat() for time in span]
    if upload.state != Upload.State.DRAFT:
        response = render(request, "ingest/outcome.html", context)
        if upload.state != Upload.State.IMPORTED:
            response["Refresh"] = "2"
        return response
    options = uploads.options_of(upload)
    log_preview = preview(upload.path, options)
    form = ReadingForm(options, log_preview, request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            options = form.options(user, dry_run="import" not in request.POST)
        except InputError as error:
            form.add_error(None, str(error))
        else:
            if name := form.cleaned_data["save_as"]:
                save_profile(name, options.profile)
                messages.success(request, _("The profile “%(name)s” is saved.") % {"name": name})
            uploads.start(upload, options)
            return redirect("ingest:read", upload.pk)
    warnings = [*summary.doubts, *summary.warnings] if summary else []
    form.mark_options_named_in([upload.error, log_preview.problem, *warnings])
    return render(request, "ingest/read.html", context | {"form": form, "preview": log_preview})


@site_view(Right.MAINTAIN)
def withdraw(request: HttpRequest, site: Site, number: int) -> HttpResponse:
    run = next((each for each in imports(site) if each.number == number), None)
    if run is None:
        raise Http404("No such import")
    form = WithdrawalForm(request.POST if request.method == "POST" else None)
    if form.is_valid() and not run.withdrawn:
        actor, reason = request.user.get_username(), form.cleaned_data["reason"]
        run = withdraw_import(site, number, actor=actor, reason=reason)
    if run.withdrawn:
        messages.success(request, _("The import is withdrawn. The file can be imported again."))
        return redirect("ingest:upload")
    context = {"title": _("Withdraw an import"), "site": site, "run": run, "form": form}
    return render(request, "ingest/withdraw.html", context)


def _importer(request: HttpRequest) -> User:
    user = request.user
    if not isinstance(user, User) or not (
        user.is_superuser or sites_for(user, Right.MAINTAIN).exists()
    ):
        raise PermissionDenied(_("Your role does not allow you to import logs."))
    return user
