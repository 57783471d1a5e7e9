"""What to do about each fault code. It is general advice: the railway's own instructions rule."""

from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _

from diagnostics.curves import wording as curves
from diagnostics.curves.shapes import CURVE_ABNORMAL
from diagnostics.guidance import equipment, findings, inferred
from presentation.wording.vocabulary import Words

_ADVICE: Words = {
    **equipment.ADVICE,
    **inferred.ADVICE,
    **findings.ADVICE,
    **findings.SAFETY_ADVICE,
}


def advice_for(code: str, details: Mapping[str, Any] | None = None) -> str:
    if details and code == CURVE_ABNORMAL:
        return curves.advice(details)
    quantity = (details or {}).get("quantity", "")
    if code in ("drift", "beyond_limit") and quantity in findings.BY_QUANTITY:
        return str(findings.BY_QUANTITY[quantity])
    if code in _ADVICE:
        return str(_ADVICE[code])
    return _(
        "Lineside does not know this code. Look it up in the equipment's manual, and see below"
        " what caused it before."
    )
