"""The asset register's pages: the list with its spreadsheet and labels, and one asset."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe
from msgspec.structs import asdict, replace

from diagnostics.maintenance.assets import register
from diagnostics.maintenance.assets.labels import label_sheets
from diagnostics.maintenance.assets.spreadsheet import read_register, write_register
from diagnostics.maintenance.book.lists import lists_of
from diagnostics.maintenance.entries import element_names
from diagnostics.maintenance.events import AssetData
from diagnostics.maintenance.models import Asset, FaultRecord
from diagnostics.maintenance.pages.files import change_files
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
from diagnostics.maintenance.printing import download, pdf_download
from diagnostics.maintenance.words import listed
from journal import files
from journal.access import Right, may, site_view
from journal.errors import InputError
from journal.models import Site
from presentation.documents.pdf import Paragraph
from presentation.documents.xlsx import CONTENT_TYPE
from presentation.folding import fold
from presentation.forms import chosen_page, field, refusals_shown

_PAGE_SIZE = 100
_LARGEST_MB = 10
_MOST_LABELS = 800


class AssetForm(RevisionForm):
    element = LineField(_("Element"), suggestions="elements", required=True, max_length=255)
    part = LineField(
        _("Part"), suggestions="suggestions", help_text=_("Leave empty for the whole element.")
    )
    serial = LineField(_("Serial number"))
    make = LineField(_("Make"))
    type = LineField(_("Type"))
    supplier = LineField(_("Supplier"))
    warranty_until = DayField(label=_("Warranty until"), required=False)
    place = LineField(_("Place"))
    installed = DayField(label=_("Installed"), required=False)
    fitted_at = TimeField(_("Replaced at"), help_text=_("Leave empty for now."))
    removed_at = TimeField(_("Removed"), help_text=_("Leave empty while it is in place."))
    note = NoteField()

    def without(self, *names: str) -> "AssetForm":
        for name in names:
            del self.fields[name]
        return self

    def applied_to(self, facts: AssetData) -> AssetData:
        typed = {n: v for n, v in self.cleaned_data.items() if n not in ("element", "revision")}
        if "part" in typed:
            typed["part"] = register.stored_part(typed["part"])
        return replace(facts, **typed)


@site_view()
@form_methods
def register_page(request: HttpRequest, site: Site) -> HttpResponse:
    if request.method == "POST":
        require(request, site)
        with refusals_shown(request):
            _import(request, site)
        return redirect(request.path)
    if field(request, "format") == "xlsx":
        require(request, site, Right.EXPORT)
        return download(write_register(site), f"{site.code}-assets.xlsx", CONTENT_TYPE)
    assets, wanted = (
        Asset.standing(site=site).order_by("element", "number"),
        fold(field(request, "q")),
    )
    # A search also finds the serial number of a part that has gone.
    found = [e for e in assets if wanted in _searched(e)] if wanted else assets.filter(is_open=True)
    page = chosen_page(request, found, _PAGE_SIZE)
    may_export = may(request.user, Right.EXPORT, site)
    return show(request, site, "register", title=_("Assets"), page=page, may_export=may_export)


def _searched(asset: Asset) -> str:
    facts = asset.facts
    return fold(f"{asset} {asset.equipment_type} {facts.serial} {facts.supplier} {facts.place}")


def _import(request: HttpRequest, site: Site) -> None:
    upload = request.FILES.get("file")
    if upload is None or not 0 < (upload.size or 0) <= _LARGEST_MB * 1_000_000:
        raise InputError(gettext("Choose a file of up to %(limit)d MB.") % {"limit": _LARGEST_MB})
    with files.scratch_file() as copy:
        copy.writelines(upload.chunks())
        copy.flush()
        actor, add = request.user.get_username(), bool(field(request, "add_elements"))
        try:
            outcome = read_register(site, Path(copy.name), actor=actor, add_elements=add)
        except InputError as error:
            raise InputError(f"{upload.name}: {error}") from None
    told = gettext(
        "Added: %(added)d. Corrected: %(changed)d. Replaced: %(replaced)d."
        " Unchanged: %(unchanged)d."
    )
    messages.success(request, told % vars(outcome))
    if outcome.unread_columns:
        names = ", ".join(dict.fromkeys(outcome.unread_columns))[:500]
        messages.warning(
            request, gettext("These columns were not read: %(names)s.") % {"names": names}
        )


@site_view()
@require_safe
def labels(request: HttpRequest, site: Site) -> HttpResponse:
    if name := field(request, "element"):
        names = [get_object_or_404(site.elements, name=name).name]
    elif len(names := element_names(site)) > _MOST_LABELS:
        # On so large a site, those in the register are the ones that somebody visits.
        fitted = Asset.standing(site=site, is_open=True).values_list("element", flat=True)
        names = sorted(set(fitted))
    address = (settings.LINESIDE_URL or request.build_absolute_uri("/")).rstrip("/")
    blocks = label_sheets(site, names, address) or [Paragraph(gettext("None on record."))]
    return pdf_download(site, "labels", gettext("QR labels"), blocks, f"{site} · {address}")


@site_view()
@form_methods
def asset_page(request: HttpRequest, site: Site, asset: int) -> HttpResponse:
    known = get_object_or_404(Asset.standing(site=site, number=asset))
    if request.method == "POST":
        change_files(request, known)
        return redirect(known)
    facts = register.asset_facts(known)
    if (count := register.operations_of(known)) is not None:
        facts.append((gettext("Operations in the journal"), str(count)))
    same_place = Asset.standing(site=site, element=known.element).exclude(number=asset)
    records = FaultRecord.standing(site=site, data__failed_asset=asset).order_by("-number")
    return show(
        *(request, site, "asset"),
        title=str(known),
        asset=known,
        facts=facts,
        others=[e for e in same_place.order_by("-number") if e.facts.part == known.facts.part],
        records=[each for each in records if not each.facts.cancelled],
    )


@site_view(Right.MAINTAIN)
@form_methods
def asset_form(request: HttpRequest, site: Site, asset: int | None = None) -> HttpResponse:
    known = None if asset is None else get_object_or_404(Asset.standing(site=site, number=asset))
    facts = known.facts if known else AssetData()
    element = known.element if known else request.GET.get("element", "")
    initial = asdict(facts) | {"element": element, "part": listed(facts.part)}
    form = AssetForm(request, site, initial).without("fitted_at", *["removed_at"] * (not known))

    def save(actor: str) -> int:
        form.check_revision(known)
        typed = form.cleaned_data["element"], form.applied_to(facts)
        return register.save_asset(site, *typed, actor=actor, revises=known)

    return _form_page(request, form, str(known or _("Add an asset")), save)


@site_view(Right.MAINTAIN)
@form_methods
def replacement_form(request: HttpRequest, site: Site, asset: int) -> HttpResponse:
    old = get_object_or_404(Asset.standing(site=site, number=asset))
    initial = {name: getattr(old.facts, name) for name in ("make", "type", "supplier", "place")}
    form = AssetForm(request, site, initial | {"revision": old.revision})
    form.without("element", "part", "installed", "removed_at")

    def save(actor: str) -> int:
        form.check_revision(old)
        new = form.applied_to(AssetData())
        return register.replace_asset(old, new, new.fitted_at, actor=actor)

    return _form_page(request, form, gettext("Replace %(part)s") % {"part": old}, save)


def _form_page(request: HttpRequest, form: AssetForm, title: str, save: Any) -> HttpResponse:
    numbers = []
    if saved(request, form, lambda actor: numbers.append(save(actor))):
        return redirect("maintenance:asset", form.site.code, *numbers)
    parts = map(listed, lists_of(form.site)["parts"])
    return show(request, form.site, "form", title=title, form=form, suggestions=parts)
