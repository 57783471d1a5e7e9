"""The short lists that a site starts with, and other words of the maintenance pages.

An entry of a list is stored in English, and shown in the reader's language. What an administrator
adds is stored and shown as typed.
"""

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from presentation.folding import fold
from presentation.wording.vocabulary import Words, word

REPLACED = "Replaced"

PARTS: Words = {
    "Point machine": pgettext_lazy("fault book", "Point machine"),
    "Detection contacts": pgettext_lazy("fault book", "Detection contacts"),
    "Lamp": pgettext_lazy("fault book", "Lamp"),
    "Relay": pgettext_lazy("fault book", "Relay"),
    "Cable": pgettext_lazy("fault book", "Cable"),
    "Wheel sensor": pgettext_lazy("fault book", "Wheel sensor"),
    "Insulated joint": pgettext_lazy("fault book", "Insulated joint"),
    "Barrier": pgettext_lazy("fault book", "Barrier"),
    "Battery": pgettext_lazy("fault book", "Battery"),
    "Fuse": pgettext_lazy("fault book", "Fuse"),
}
CAUSES: Words = {
    "Wear": pgettext_lazy("fault book", "Wear"),
    "Out of adjustment": pgettext_lazy("fault book", "Out of adjustment"),
    "Dirt or obstruction": pgettext_lazy("fault book", "Dirt or obstruction"),
    "Loose connection": pgettext_lazy("fault book", "Loose connection"),
    "Defective part": pgettext_lazy("fault book", "Defective part"),
    "Weather": pgettext_lazy("fault book", "Weather"),
    "Power supply": pgettext_lazy("fault book", "Power supply"),
    "Theft or vandalism": pgettext_lazy("fault book", "Theft or vandalism"),
    "Damage by others": pgettext_lazy("fault book", "Damage by others"),
}
REMEDIES: Words = {
    REPLACED: pgettext_lazy("fault book", "Replaced"),
    "Repaired": pgettext_lazy("fault book", "Repaired"),
    "Adjusted": pgettext_lazy("fault book", "Adjusted"),
    "Cleaned": pgettext_lazy("fault book", "Cleaned"),
    "Reset": pgettext_lazy("fault book", "Reset"),
}
PARTIES: Words = {
    "Signalling": pgettext_lazy("fault book", "Signalling"),
    "Permanent way": pgettext_lazy("fault book", "Permanent way"),
    "Power company": pgettext_lazy("fault book", "Power company"),
    "Train operator": pgettext_lazy("fault book", "Train operator"),
    "Supplier": pgettext_lazy("fault book", "Supplier"),
    "Third party": pgettext_lazy("fault book", "Third party"),
}
RESTRICTIONS: Words = {
    "clamped": _("clamped"),
    "disconnected": _("disconnected"),
    "temporary_repair": _("temporarily repaired"),
}
_LISTED: Words = {**PARTS, **CAUSES, **REMEDIES, **PARTIES}


def listed(entry: str) -> str:
    """An entry of a list, in the reader's language."""
    return word(_LISTED, entry)


def stored_forms(words: Words) -> dict[str, str]:
    """How each of some words is stored, by its folded text in any language."""
    found: dict[str, str] = {}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            found |= {fold(str(text)): stored for stored, text in words.items()}
    return found


def finding(part: str, cause: str, remedy: str, no_fault_found: bool) -> str:
    """What a fault record found, as in "Lamp: Wear → Replaced"."""
    found = gettext("No fault found") if no_fault_found else listed(cause)
    return " → ".join(
        filter(None, [": ".join(filter(None, [listed(part), found])), listed(remedy)])
    )
