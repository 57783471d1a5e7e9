"""Reads what was typed into a page, and shows a refusal."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta, tzinfo
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.formats import get_format
from django.utils.translation import gettext as _

from journal import times
from journal.access import require_site, sites_for
from journal.errors import InputError
from journal.models import Site, SiteQuerySet
from presentation.typed_time import read_time

# "1,500" is fifteen hundred in English and one and a half in Serbian, and "1.500" the reverse.
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACE_IN_THOUSANDS = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))")


class NumberField(forms.FloatField):
    """A number field that takes a decimal comma or point, and refuses what could be thousands."""

    widget = forms.TextInput(attrs={"inputmode": "decimal"})

    def to_python(self, value: object) -> Any:
        if not isinstance(value, str):
            return super().to_python(value)
        typed = _SPACE_IN_THOUSANDS.sub("", value.strip().replace("−", "-"))
        found = _MAY_BE_THOUSANDS.fullmatch(typed)
        if found and (found[1] == "," or get_format("THOUSAND_SEPARATOR") == "."):
            problem = _("“%(typed)s” can be read in two ways: write %(whole)s or %(decimal)s.")
            decimal = f"{typed}0" if typed[-1] != "0" else typed.rstrip("0").rstrip(".,")
            readings = {"typed": typed, "whole": typed.replace(found[1], ""), "decimal": decimal}
            raise forms.ValidationError(problem % readings)
        return super().to_python(typed.replace(",", "."))

    def prepare_value(self, value: object) -> Any:
        return number_to_edit(value) if isinstance(value, float) else value


def number_to_edit(value: float) -> str:
    """A number written so that NumberField reads it back in every language."""
    text = f"{value:.10g}"
    return f"{text}0" if _MAY_BE_THOUSANDS.fullmatch(text) else text


def field(request: HttpRequest, name: str) -> str:
    value = request.POST.get(name, request.GET.get(name, ""))
    if "\0" in value:
        raise BadRequest(f"{name} holds a NUL character")
    return value


def chosen_sites(request: HttpRequest) -> list[Site]:
    code = field(request, "site")
    return [require_site(request.user, code)] if code else list(offered_sites(request))


def offered_sites(request: HttpRequest) -> SiteQuerySet:
    """The sites for a picker: a retired one only while the page is about it."""
    return sites_for(request.user).filter(Q(retired_at=None) | Q(code=field(request, "site")))


def typed_instant(
    text: str, zone: tzinfo, *, is_end: bool = False, start: datetime | None = None
) -> datetime:
    """A typed time. An end that is a bare time of day is the first such from `start` on."""
    try:
        typed = read_time(text)
        instant = typed.end(zone, start) if is_end else typed.start(zone)
        times.check_instant(instant)
    except (ValueError, OverflowError) as error:
        raise InputError(str(error)) from None
    return instant


def chosen_period(
    request: HttpRequest, zone: tzinfo, days: int, latest: datetime | None = None
) -> tuple[datetime, datetime]:
    """The period in `from` and `to`. A mistake is shown, and `days` up to `latest` stand in."""
    now = latest or times.now()
    with refusals_shown(request):
        first, last = field(request, "from").strip(), field(request, "to").strip()
        start = typed_instant(first, zone) if first else None
        end = typed_instant(last, zone, is_end=True, start=start) if last else now
        start = start or end - timedelta(days=days)
        if end <= start:
            raise InputError(_("The period must end after it starts."))
        return start, end
    return now - timedelta(days=days), now


class UncountedPage(list[Any]):
    """One page of rows for presentation/pager.html, without the count that a Paginator runs."""

    def __init__(self, rows: list[Any], number: int, has_next: bool) -> None:
        super().__init__(rows)
        self.has_previous, self.has_next = number > 1, has_next
        self.has_other_pages = self.has_previous or has_next
        self.previous_page_number, self.next_page_number = number - 1, number + 1


def chosen_page(
    request: HttpRequest, rows: "QuerySet[Any] | list[Any]", size: int
) -> UncountedPage:
    """The page of rows that the request asks for."""
    asked = field(request, "page")
    number = max(int(asked), 1) if asked.isdecimal() and len(asked) < 7 else 1
    found = list(rows[(number - 1) * size : number * size + 1])
    return UncountedPage(found[:size], number, has_next=len(found) > size)


@contextmanager
def refusals_shown(request: HttpRequest) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        messages.error(request, str(error))
