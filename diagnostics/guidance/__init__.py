"""What each fault code means, and what to do about it."""

from typing import NamedTuple

from django.utils.translation import gettext as _


class Guidance(NamedTuple):
    title: str
    advice: str


def guidance_for(code: str) -> Guidance:
    return Guidance(code, _("Lineside does not know this code."))
