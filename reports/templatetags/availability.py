from django import template
from django.utils.translation import gettext as _

from presentation.wording.vocabulary import round_percent

register = template.Library()
register.filter("round_percent", round_percent)


@register.simple_tag
def standing(availability: float | None, target: float) -> dict[str, str]:
    """The theme's tone, and a word, for a figure against its target."""
    if availability is None:
        return {"tone": "unknown", "label": _("not observed")}
    if availability >= target:
        return {"tone": "ok", "label": _("on target")}
    return {"tone": "fault", "label": _("below target")}
