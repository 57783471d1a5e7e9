"""What to do about each fault code. It is general advice: the railway's own instructions rule."""

from django.utils.translation import gettext as _

from diagnostics.guidance import equipment, findings
from presentation.wording.vocabulary import Words

_ADVICE: Words = {**equipment.ADVICE, **findings.ADVICE, **findings.SAFETY_ADVICE}


def advice_for(code: str, quantity: str = "") -> str:
    if code in ("drift", "beyond_limit") and quantity in findings.BY_QUANTITY:
        return str(findings.BY_QUANTITY[quantity])
    if code in _ADVICE:
        return str(_ADVICE[code])
    return _(
        "Lineside does not know this code. Look it up in the equipment's manual, and see below"
        " what caused it before."
    )
