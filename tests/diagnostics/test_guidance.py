from diagnostics.guidance import advice_for
from journal.search.vocabulary import _FAULTS


def test_every_fault_code_that_lineside_names_has_advice():
    assert [code for code in _FAULTS if advice_for(code) == advice_for("unheard of")] == []
