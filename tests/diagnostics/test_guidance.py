from typing import get_args

from diagnostics.guidance import advice_for
from interlocking.checking.monitor.hazards import Code
from presentation.wording.vocabulary import _FAULTS


def test_every_fault_code_that_lineside_names_has_advice():
    codes = [*_FAULTS, *get_args(Code)]
    assert [code for code in codes if advice_for(code) == advice_for("unheard of")] == []
