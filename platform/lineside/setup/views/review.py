"""A layout that was learnt or uploaded, shown with all that bears on it before it is used."""

from collections.abc import Sequence

import msgspec
from django import forms
from django.contrib import messages
from django.core import signing
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from msgspec.structs import replace

from diagnostics.inference.settings import settings_of, turning_on
from history.events import history_of
from history.layouts import layout_at
from interlocking.drawing import render_diagram
from interlocking.layout.model import Layout
from journal.append import append
from journal.errors import InputError
from journal.events import LAYOUT_LOADED, NewEvent
from journal.models import Site
from lineside.setup.channels import Channels, draft_of
from lineside.setup.names import compare_names
from lineside.setup.views.names import match_context, match_corrections
from lineside.setup.views.recording import TimedForm, decide, setup_page
from lineside.setup.views.wiring import forget_recorded
from signalbox.layouts import layout_event, load_layout_into, require_no_locked_route
from signalbox.tables.difference import differences, is_another_place
from signalbox.tables.formats import fingerprint

_SALT = "layout candidate"


class Candidate(msgspec.Struct):
    """A layout on its way through review. The page carries it, so that it is worked out once."""

    layout: Layout
    summary: str = ""
    # Sentences under their headings: what is not certain, and then the evidence.
    doubts: dict[str, list[str]] = {}
    evidence: dict[str, list[str]] = {}
    # Of a learnt layout: the fingerprint of the wiring's changes under which it was learnt.
    wiring: str | None = None
    # The fingerprint of the layout that it was shown beside.
    replaces: str = ""


class ReviewForm(TimedForm):
    infer = forms.BooleanField(
        label=gettext_lazy("Also look for faults in the way that trains move"), required=False
    )
    another_place = forms.BooleanField(
        label=gettext_lazy("Replace this site's layout with it all the same"), required=False
    )


def carried(request: HttpRequest) -> Candidate | None:
    """The candidate that a review page has sent back, if any."""
    if "candidate" not in request.POST:
        return None
    try:
        return msgspec.convert(signing.loads(request.POST["candidate"], salt=_SALT), Candidate)
    except signing.BadSignature:
        messages.error(request, _("The form has expired"))
        return None


class Review:
    """One request to the page on which a candidate is looked at, previewed and recorded."""

    def __init__(self, request: HttpRequest, site: Site, candidate: Candidate) -> None:
        self.request, self.site, self.candidate = request, site, candidate
        self.actor = request.user.get_username()
        self.current, self.new = layout_at(site), candidate.layout
        self.in_force = fingerprint(self.current) if self.current else ""
        self.is_same = self.in_force == fingerprint(self.new)
        self.names = compare_names(site, self.new)
        # A learnt layout is recorded together with the wiring under which it was learnt.
        self.channels = None if candidate.wiring is None else Channels(site, draft_of(site))
        self.form = self._form()

    def page(self, title: str) -> HttpResponse:
        request, site, current = self.request, self.site, self.current
        if decide(request, site, self.form, self._events, self._record):
            if self.channels:
                forget_recorded(self.channels)
            return redirect("setup:site", site.code)
        shown = msgspec.to_builtins(replace(self.candidate, replaces=self.in_force))
        context = {
            "title": title,
            "form": self.form,
            "candidate": self.candidate,
            "carried": signing.dumps(shown, salt=_SALT, compress=True),
            "svg": render_diagram(self.new),
            "current": current,
            "is_same": self.is_same,
            "is_another_place": self._is_another_place(),
            "differences": differences(current, self.new) if current else [],
            "names": match_context(request, self.names),
        }
        return setup_page(request, site, "review", context, "setup:site")

    def _form(self) -> ReviewForm:
        initial: dict[str, object]
        if self.channels:
            initial = {"holds": "always", "reason": _("learnt from the log"), "infer": True}
        elif self.current:
            initial = {"holds": "now"}
        else:
            initial = {"holds": "always", "reason": _("setting up the site")}
        if self.site.simulated:
            initial["holds"] = "now"
        sent = self.request.POST
        form = ReviewForm(sent if "candidate" in sent else None, initial=initial)
        if self.site.simulated or settings_of(history_of(self.site)).on:
            del form.fields["infer"]
        return form

    def _is_another_place(self) -> bool:
        if self.current is None:
            return False
        # A learnt layout bears the site's code, whatever the one before it was called.
        new = replace(self.new, name=self.current.name) if self.channels else self.new
        return is_another_place(self.current, new)

    def _events(self) -> list[NewEvent]:
        site, actor, asked = self.site, self.actor, self.form.cleaned_data
        period, reason = self.form.period(site), asked["reason"]
        if self.candidate.replaces != self.in_force:
            raise InputError(_("The site's layout has changed meanwhile: look again."))
        if self.channels and self.channels.fingerprint != self.candidate.wiring:
            raise InputError(_("The wiring has changed since this was learnt: learn it again."))
        if self._is_another_place() and not asked["another_place"]:
            raise InputError(_("Tick the box if this layout is to replace the site's."))
        if self.current and period is None and not self.is_same:
            require_no_locked_route(site, self.current)
        events = self.channels.corrections(actor=actor, reason=reason) if self.channels else []
        # The present layout is no news, unless it is to hold for a time when another did.
        if not self.is_same or (period and len(history_of(site).corrections.layouts.periods) > 1):
            events.append(layout_event(site, self.new, actor, period, reason))
        events += match_corrections(self.request, site, self.names, reason)
        return events + (turning_on(site, actor=actor) if asked.get("infer") else [])

    def _record(self, site: Site, events: Sequence[NewEvent]) -> None:
        with transaction.atomic():
            if self.form.period(site) is None:
                # This way the runtime is stopped first, so that no route is locked unseen.
                reason = self.form.cleaned_data["reason"]
                load_layout_into(site, self.new, actor=self.actor, reason=reason)
                events = [each for each in events if each.type != LAYOUT_LOADED]
            if events:
                append(site, events)
