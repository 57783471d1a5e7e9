"""The wiring page, on which contacts are given their meanings, and the page that records them."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.http import content_disposition_header
from django.utils.translation import get_language, ngettext
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from history.correcting import Period
from history.corrections import plain_name
from history.events import history_of
from journal import files, times
from journal.access import Right, site_view
from journal.errors import InputError
from journal.events import NewEvent
from journal.models import Site
from journal.validation import MAX_NAME_LENGTH
from lineside.setup.channels import Channels, Draft, draft_of, editing, natural_order
from lineside.setup.meanings import Meaning, wiring_text
from lineside.setup.names import listed
from lineside.setup.proposals import likely_element
from lineside.setup.spreadsheet import channel_workbook, read_channels
from lineside.setup.views.contact_table import chosen_contacts, meaning_options, table_context
from lineside.setup.views.recording import TimedForm, decide, require_railway, setup_page
from lineside.setup.words import (
    UNUSED,
    is_possible,
    meanings_text,
)
from presentation.documents import xlsx
from presentation.forms import field, refusals_shown

_CONTACTS_A_PAGE = 100
_LARGEST_SHEET_BYTES = 10_000_000


class WiringForm(TimedForm):
    seen = forms.CharField(widget=forms.HiddenInput)


@site_view(Right.MAINTAIN)
@require_http_methods(["GET", "HEAD", "POST"])
def wiring_page(request: HttpRequest, site: Site) -> HttpResponse:
    require_railway(site)
    if request.method == "POST":
        with refusals_shown(request), editing(site) as draft:
            messages.success(request, _act(request, Channels(site, draft)))
        return redirect(request.get_full_path())
    channels = Channels(site, draft_of(site))
    page = Paginator(chosen_contacts(request, channels), _CONTACTS_A_PAGE).get_page(
        request.GET.get("page")
    )
    context = table_context(request, channels, list(page)) | {"title": _("Wiring"), "page": page}
    context["bulk_choices"] = meaning_options(get_language())
    context["conventions"] = [
        (each.pattern, meanings_text([Meaning("*", each.kind, each.state, each.down)]))
        for each in channels.conventions
    ]
    return setup_page(request, site, "wiring", context)


@site_view(Right.MAINTAIN)
@require_POST
def edit_contact(request: HttpRequest, site: Site) -> HttpResponse:
    """Keep one row's meanings in the draft, and answer with the page's rows as they now are."""
    require_railway(site)
    lines = (request.POST.getlist(name) for name in ("element", "means", "position"))
    try:
        with editing(site) as draft:
            channels, contact = Channels(site, draft), field(request, "contact")
            _require_known(channels, [contact])
            typed = list(zip(*lines, strict=False))
            own = [_meaning(channels, contact, *each) for each in typed if ":" in each[1]]
            draft.meanings.pop(contact, None)
            if own or any(means == UNUSED for _element, means, _position in typed):
                draft.meanings[contact] = list(dict.fromkeys(own))
    except InputError as error:
        return JsonResponse({"problem": str(error)}, status=400)
    channels = Channels(site, draft)
    shown = set(request.POST.getlist("shown"))
    context = table_context(
        request, channels, [each for each in channels.contacts if each in shown]
    )
    parts = ("summary", "contacts")
    context |= {"site": site}
    return JsonResponse(
        {part: render_to_string(f"setup/parts/{part}.html", context, request) for part in parts}
    )


@site_view(Right.MAINTAIN)
@require_http_methods(["GET", "HEAD", "POST"])
def record_wiring(request: HttpRequest, site: Site) -> HttpResponse:
    require_railway(site)
    channels = Channels(site, draft_of(site))
    if not channels.is_changed:
        return redirect("setup:wiring", site.code)
    initial = {"holds": "always", "reason": "" if channels.recorded else _("setting up the site")}
    form = WiringForm(request.POST or None, initial=initial)

    def build() -> list[NewEvent]:
        if form.cleaned_data["seen"] != channels.fingerprint:
            raise InputError(_("The list has changed since the page showed it: look again."))
        period, actor = form.period(site) or Period(times.now()), request.user.get_username()
        return channels.corrections(period, actor=actor, reason=form.cleaned_data["reason"])

    if decide(request, site, form, build):
        forget_recorded(channels)
        return redirect("setup:site", site.code)
    changes = [
        (name, meanings_text(channels.recorded.get(name)), meanings_text(channels.changes[name]))
        for name in sorted(channels.changes, key=natural_order)
    ]
    context = {"title": _("Record the wiring"), "form": form, "channels": channels}
    return setup_page(
        request, site, "record_wiring", context | {"changes": changes}, "setup:wiring"
    )


def forget_recorded(channels: Channels) -> None:
    """Take what was just recorded out of the draft, and leave what somebody has changed since."""
    with editing(channels.site) as draft:
        recorded = channels.draft
        draft.meanings = {c: m for c, m in draft.meanings.items() if recorded.meanings.get(c) != m}
        if draft.conventions == recorded.conventions:
            draft.conventions = None


@site_view(Right.MAINTAIN)
@require_safe
def channel_sheet(request: HttpRequest, site: Site) -> HttpResponse:
    content = channel_workbook(Channels(site, draft_of(site)))
    return _download(content, xlsx.CONTENT_TYPE, f"{site.code}-channels.xlsx")


@site_view(Right.MAINTAIN)
@require_safe
def wiring_file(request: HttpRequest, site: Site) -> HttpResponse:
    if (loaded := history_of(site).corrections.wirings.at(times.now())) is None:
        return redirect("setup:wiring", site.code)
    content = wiring_text(loaded.wiring).encode()
    return _download(content, "application/yaml; charset=utf-8", f"{site.code}-wiring.yaml")


def _download(content: bytes, content_type: str, name: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(content, content_type, headers=headers)


def _act(request: HttpRequest, channels: Channels) -> str:
    """Change the draft as the pressed button says, and say what was done."""
    draft = channels.draft
    if "teach" in request.POST:
        if (lesson := channels.lesson(field(request, "teach"))) is None:
            raise InputError(_("This example explains no other contact."))
        others = [each for each in channels.conventions if each.pattern != lesson[0].pattern]
        draft.conventions = [lesson[0], *others]
        return _changed(len(lesson[1]))
    if "forget" in request.POST:
        pattern = field(request, "forget")
        draft.conventions = [each for each in channels.conventions if each.pattern != pattern]
        return _("The convention is forgotten. Contacts that are recorded keep their meanings.")
    if "discard" in request.POST:
        draft.meanings, draft.conventions = {}, None
        return _("The changes are discarded.")
    if "upload" in request.POST:
        return _take_sheet(request, channels)
    return _edit_ticked(request, channels, draft)


def _take_sheet(request: HttpRequest, channels: Channels) -> str:
    upload = request.FILES.get("sheet")
    if upload is None or (upload.size or 0) > _LARGEST_SHEET_BYTES:
        raise InputError(_("Choose a spreadsheet of up to 10 MB."))
    with files.scratch_file() as copy:
        shutil.copyfileobj(upload, copy)
        copy.flush()
        try:
            changes = read_channels(Path(copy.name), channels)
        except InputError as error:
            raise InputError(f"{upload.name}: {error}") from None
    channels.draft.meanings |= changes
    if unheard := [name for name in changes if name not in channels.activity]:
        text = _("The wiring uses contacts that the log does not have: %(names)s.")
        messages.warning(request, text % {"names": listed(unheard)})
    return _changed(len(changes))


def _edit_ticked(request: HttpRequest, channels: Channels, draft: Draft) -> str:
    if not (ticked := request.POST.getlist("tick")):
        raise InputError(_("Tick the contacts to change first."))
    _require_known(channels, ticked)
    action, before = field(request, "action"), channels.meanings
    element, means, position = (field(request, name) for name in ("element", "means", "position"))
    for contact in ticked:
        own = before.get(contact, [])
        if action == "reset":
            draft.meanings.pop(contact, None)
        elif action == "invert":
            if own:
                draft.meanings[contact] = [each._replace(down=not each.down) for each in own]
        elif means == UNUSED:
            draft.meanings[contact] = []
        elif own or means:
            # What the bar leaves empty stays as it is.
            draft.meanings[contact] = [
                _meaning(
                    channels,
                    contact,
                    element or each.element,
                    means or f"{each.kind}:{each.state}",
                    position or ("down" if each.down else "up"),
                )
                for each in (own[:1] if means else own) or [Meaning("", "", "")]
            ]
    after = Channels(channels.site, draft).meanings
    return _changed(sum(before.get(contact) != after.get(contact) for contact in ticked))


def _changed(count: int) -> str:
    return ngettext(
        "%(count)d contact was changed. Nothing is recorded yet.",
        "%(count)d contacts were changed. Nothing is recorded yet.",
        count,
    ) % {"count": count}


def _require_known(channels: Channels, contacts: Sequence[str]) -> None:
    if unknown := set(contacts) - set(channels.contacts):
        raise InputError(_("This site has no contact “%(name)s”.") % {"name": min(unknown)})


def _meaning(channels: Channels, contact: str, element: str, means: str, position: str) -> Meaning:
    kind, _colon, state = means.partition(":")
    if not is_possible(kind, state) or "\0" in element + state:
        raise BadRequest("No such meaning")
    element = plain_name(element) or likely_element(contact, channels.conventions)
    if max(len(element), len(state)) > MAX_NAME_LENGTH:
        raise InputError(_("a name is longer than 255 characters."))
    return Meaning(channels.name_of(element), kind, state, position == "down")
