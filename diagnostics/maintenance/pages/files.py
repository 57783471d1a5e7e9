"""Attaching, removing and downloading files."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from diagnostics.maintenance.files import attach, detach, files_of
from diagnostics.maintenance.models import AttachedFile, Entry
from diagnostics.maintenance.pages.forms import require
from journal.access import site_view
from journal.attachments import Attachment, attachment_response
from journal.errors import InputError
from journal.models import Site
from presentation.forms import field, refusals_shown


@site_view()
@require_safe
def download(request: HttpRequest, site: Site, file: int) -> HttpResponseBase:
    facts = get_object_or_404(AttachedFile.standing(site=site, number=file, is_open=True)).facts
    return attachment_response(Attachment(facts.name, facts.sha256, facts.size))


def change_files(request: HttpRequest, entry: Entry) -> None:
    """Do what parts/files.html has posted."""
    require(request, entry.site)
    actor = request.user.get_username()
    with refusals_shown(request):
        if unwanted := [e for e in files_of(entry) if str(e.number) == field(request, "detach")]:
            detach(unwanted[0], actor=actor)
        elif uploads := request.FILES.getlist("files"):
            attach(entry, uploads, actor=actor)
        else:
            raise InputError(_("Choose a file."))
        messages.success(request, _("Recorded."))
