from django import template
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from presentation.wording.vocabulary import round_percent
from reports.figures import Verdict

register = template.Library()
register.filter("round_percent", round_percent)


@register.simple_tag
def standing(verdict: Verdict) -> dict[str, str]:
    """The theme's tone, and the words, for a verdict."""
    tone, label = {
        "on_target": ("ok", _("on target")),
        "below_target": ("fault", _("below target")),
        "not_enough_data": ("unknown", _("not enough data")),
    }[verdict]
    return {"tone": tone, "label": str(capfirst(label))}
