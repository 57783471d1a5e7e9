"""The phrases of a case's events, in the form of those in `phrases`."""

from collections.abc import Mapping

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

CASE_PHRASES: Mapping[str, tuple[StrOrPromise, ...]] = {
    "case.opened": (_("case {case} opened: {title}"),),
    "case.period_added": (_("period added to case {case}"),),
    "case.noted": (_("note on case {case}: {note}"),),
    "case.file_attached": (_("file attached to case {case}"), "note"),
    "case.closed": (_("case {case} closed"), "note"),
    "case.reopened": (_("case {case} reopened"), "note"),
}
