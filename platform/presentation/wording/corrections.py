"""The phrases of the events that correct a history, in the form of those in `phrases`."""

from collections.abc import Mapping

from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from presentation.wording.vocabulary import number

CORRECTION_PHRASES: Mapping[str, tuple[StrOrPromise, ...]] = {
    "layout.loaded": (_("layout loaded"), "reason"),
    "wiring.loaded": (_("wiring loaded"), "reason"),
    "element.corrected": (_("name or life corrected"), "alias", "since", "until", "reason"),
    "correction.undone": (_("correction {position} undone"), "reason"),
}


def clock_sentence(source: str, ahead_s: float, drift_s_per_day: float, against: str) -> str:
    if ahead_s < 0:
        parts = [_("clock of {source} taken to be {behind_s} s behind")]
    elif ahead_s or drift_s_per_day:
        parts = [_("clock of {source} taken to be {ahead_s} s ahead")]
    else:
        parts = [_("clock of {source} taken to be right as it is")]
    if drift_s_per_day:
        parts += [
            _("gaining {drift} s a day") if drift_s_per_day > 0 else _("losing {drift} s a day")
        ]
    parts += [_("compared with {against}")] if against else []
    amount, drift = number(abs(ahead_s)), number(abs(drift_s_per_day))
    return str(capfirst(", ".join(map(str, parts)))).format(
        source=source, ahead_s=amount, behind_s=amount, drift=drift, against=against
    )
