"""The phrases of the events that correct a history, in the form of those in `phrases`."""

from collections.abc import Mapping

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

CORRECTION_PHRASES: Mapping[str, tuple[StrOrPromise, ...]] = {
    "layout.loaded": (_("layout loaded"), "reason"),
    "wiring.loaded": (_("wiring loaded"), "reason"),
    "element.corrected": (_("name or life corrected"), "alias", "since", "until", "reason"),
    "clock.corrected": (_("clock of {source} taken to be {ahead_s} s ahead"), "reason"),
    "correction.undone": (_("correction {position} undone"), "reason"),
}
