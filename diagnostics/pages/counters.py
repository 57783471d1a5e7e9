"""The counter book's page and files."""

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from diagnostics.counters.book import counter_book, explain
from diagnostics.counters.files import BookExtract, book_pdf, book_xlsx
from journal.access import Right, may, site_view
from journal.models import Site
from presentation.documents import xlsx
from presentation.forms import chosen_period, field, refusals_shown

_DEFAULT_DAYS = 30
_PAGE_SIZE = 500
_FILES = {"pdf": (book_pdf, "application/pdf"), "xlsx": (book_xlsx, xlsx.CONTENT_TYPE)}


class ExplanationForm(forms.Form):
    person = forms.CharField(label=gettext_lazy("Person"), max_length=200)
    reason = forms.CharField(label=gettext_lazy("Reason"), max_length=2000)


@site_view()
def counters(request: HttpRequest, site: Site) -> HttpResponse:
    may_explain = may(request.user, Right.OPERATE, site)
    if request.method == "POST" and not may_explain:
        raise PermissionDenied("Only a signaller may add a name and a reason.")
    start, end = chosen_period(request, site.zone, _DEFAULT_DAYS)
    element = field(request, "element").strip()
    entries = [each for each in counter_book(site, start, end) if element in ("", each.element)]
    book = BookExtract(
        site, start, end, element, sorted(entries, key=lambda each: not each.emergency)
    )

    # After a mistake in the period the page says so: a file would hide it.
    if (suffix := field(request, "format")) in _FILES and not _has_refusal(request):
        with refusals_shown(request):
            return _file(book, suffix)

    asked = field(request, "use") if may_explain else ""
    use = next((each for each in book.operations if each.is_incomplete and each.key == asked), None)
    user = request.user.get_username()
    posted = request.POST if request.method == "POST" else None
    form = ExplanationForm(posted, initial={"person": use.actor or user} if use else None)
    if asked and use is None:
        messages.error(request, _("That use is not in this period, or needs no name and reason."))
    elif use and form.is_valid():
        explain(site, use, actor=user, **form.cleaned_data)
        messages.success(request, _("Recorded."))
        query = request.GET.copy()
        query.pop("use", None)
        return redirect(f"{request.path}?{query.urlencode()}")
    context = {
        "title": _("Counter book"),
        "site": site,
        "start": start,
        "end": end,
        "book": book,
        "page": Paginator(book.operations[::-1], _PAGE_SIZE).get_page(field(request, "page")),
        "may_explain": may_explain,
        "chosen": use,
        "form": form,
    }
    return render(request, "diagnostics/counters.html", context)


def _has_refusal(request: HttpRequest) -> bool:
    return bool(getattr(messages.get_messages(request), "added_new", False))


def _file(book: BookExtract, suffix: str) -> HttpResponse:
    write, content_type = _FILES[suffix]
    name = (
        f"{book.site.code}-counter-book-{book.start.astimezone(book.site.zone):%Y-%m-%d}.{suffix}"
    )
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(write(book), content_type, headers=headers)
