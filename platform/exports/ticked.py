"""Keeps ticked rows in the session, since an address has room for only a few hundred."""

from hashlib import sha256

from django.http import HttpRequest, QueryDict
from django.utils.translation import gettext as _

from exports.selection import TICKED, selecting_part
from journal.errors import InputError

_PARAMETER = "selection"
_SESSION_KEY = "export_selections"
_MOST_KEPT = 5
_LONGEST_IN_ADDRESS = 500


def short_query(request: HttpRequest, query: QueryDict) -> str:
    """The query string of the export page for some events."""
    query = selecting_part(query)
    if len(rows := query.get(TICKED, "")) > _LONGEST_IN_ADDRESS:
        name = sha256(rows.encode()).hexdigest()[:16]
        others = [each for each in request.session.get(_SESSION_KEY, []) if each[0] != name]
        request.session[_SESSION_KEY] = [[name, rows], *others][:_MOST_KEPT]
        del query[TICKED]
        query[_PARAMETER] = name
    return query.urlencode()


def full_query(request: HttpRequest) -> QueryDict:
    """The request's query, with the rows that it stands for."""
    query = request.GET.copy()
    if name := query.get(_PARAMETER):
        kept = dict(request.session.get(_SESSION_KEY, []))
        if name not in kept:
            raise InputError(
                _("Go back to the search and press Export again. Your ticks are kept.")
            )
        query[TICKED] = kept[name]
    return selecting_part(query)
