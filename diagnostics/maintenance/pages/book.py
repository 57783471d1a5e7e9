"""The fault book's pages: the list, one record, and the short lists."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from diagnostics.maintenance.book import queries, sheets
from diagnostics.maintenance.book.lists import lists_of, set_lists
from diagnostics.maintenance.models import Asset, FaultRecord
from diagnostics.maintenance.pages.files import change_files
from diagnostics.maintenance.pages.forms import NoteField, SiteForm, form_methods, saved, show
from diagnostics.maintenance.printing import pdf_download
from diagnostics.maintenance.words import listed
from journal import times
from journal.access import Right, may, site_view
from journal.models import Site
from presentation.documents.pdf import Block, Heading, PageBreak, Paragraph
from presentation.forms import chosen_page, chosen_period, field

_PAGE_SIZE = 50
_MOST_PRINTED = 300
_WHOLE_BOOK_DAYS = 100 * 365


class ListsForm(SiteForm):
    parts = NoteField(_("Failed part"), rows=8, max_length=4_000)
    causes = NoteField(_("Cause"), rows=8, max_length=4_000)
    remedies = NoteField(_("Remedy"), rows=6, max_length=4_000)
    parties = NoteField(_("Responsible party"), rows=6, max_length=4_000)


@site_view()
@require_safe
def book_page(request: HttpRequest, site: Site) -> HttpResponse:
    records, element = FaultRecord.standing(site=site), field(request, "element").strip()
    if element or field(request, "from") or field(request, "to"):
        period = chosen_period(request, site.zone, _WHOLE_BOOK_DAYS)
        records = queries.records_between(site, *period, element or None)
    if field(request, "format") == "pdf":
        if records.count() <= _MOST_PRINTED:
            return _printed_book(site, list(records.order_by("number")))
        told = gettext("Choose a period with at most %(count)d records.")
        messages.error(request, told % {"count": _MOST_PRINTED})
    page = chosen_page(request, records.order_by("-number"), _PAGE_SIZE)
    names = queries.elements_of(site, page)
    titles = sheets.titled(site, {name for own in names.values() for name in own})
    return show(
        *(request, site, "book"),
        title=_("Fault book"),
        page=page,
        rows=[(each, ", ".join(titles[name] for name in names[each.number])) for each in page],
        waiting=queries.alarms_without_a_record([site], times.now())[:10],
        may_administer=may(request.user, Right.ADMINISTER, site),
    )


def _printed_book(site: Site, records: list[FaultRecord]) -> HttpResponse:
    blocks: list[Block] = []
    for record in records:
        blocks += [Heading(str(record)), *sheets.book_page(record), PageBreak()]
    blocks = blocks[:-1] or [Paragraph(gettext("None on record."))]
    return pdf_download(site, "fault-book", gettext("Fault book"), blocks)


@site_view()
@form_methods
def record_page(request: HttpRequest, site: Site, record: int) -> HttpResponse:
    known = get_object_or_404(FaultRecord.standing(site=site, number=record))
    if request.method == "POST":
        change_files(request, known)
        return redirect(known)
    claimable, facts = queries.claimable_asset(known), known.facts
    if field(request, "format") == "pdf":
        return pdf_download(site, f"fault-{record}", str(known), sheets.book_page(known))
    if field(request, "format") == "claim" and claimable:
        blocks = sheets.claim_sheet(known, claimable)
        return pdf_download(site, f"claim-{record}", gettext("Warranty claim"), blocks)
    parts = [each for each in (facts.failed_asset, facts.fitted_asset) if each]
    return show(
        *(request, site, "record"),
        title=str(known),
        record=known,
        names=sheets.titled(site, queries.elements_of(site, [known])[record]).items(),
        troubles=zip(facts.troubles, sheets.trouble_rows(known), strict=True),
        facts=sheets.record_facts(known),
        revisions=sheets.revision_rows(known) if known.revision > 1 else [],
        parts=Asset.standing(site=site, number__in=parts).order_by("number"),
        claimable=claimable,
    )


@site_view(Right.ADMINISTER)
@form_methods
def lists_page(request: HttpRequest, site: Site) -> HttpResponse:
    initial = {name: "\n".join(map(listed, own)) for name, own in lists_of(site).items()}
    form = ListsForm(request, site, initial)

    def save(actor: str) -> None:
        typed = {name: text.splitlines() for name, text in form.cleaned_data.items()}
        set_lists(site, typed, actor=actor)

    if saved(request, form, save):
        return redirect("maintenance:book", site.code)
    hint = _("One entry on each line. Records keep the words that they were signed with.")
    return show(request, site, "form", title=_("The fault book's lists"), form=form, hint=hint)
