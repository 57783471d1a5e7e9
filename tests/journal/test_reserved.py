from pathlib import Path

from journal import reserved
from journal.validation import STATES
from presentation.wording.phrases import PHRASES

FROM_EQUIPMENT = {"counter.incremented", "log.noted", "source.heartbeat", "train.announced"}
# The runtime writes these too, but real equipment has always been free to send them.
FROM_EQUIPMENT |= {"axles.counted", "control.requested", "control.kept"}
FROM_EQUIPMENT |= {"control.passed_to_centre", "control.passed_to_station"}


def test_every_type_that_lineside_has_words_for_is_reserved_or_meant_for_equipment():
    free = {type for type in PHRASES if not reserved.is_reserved(type, may_plan=False)}
    # These are read only from Lineside's own source.
    assert free == FROM_EQUIPMENT | {"baseline.restarted", "clock.measured", "counter.explained"}


def test_equipment_can_send_states_faults_and_types_of_its_own():
    types = [*STATES, "fault.raised", "command.refused", "input.changed", "clock.set", "sites.x"]
    assert [type for type in types if reserved.is_reserved(type, may_plan=False)] == []


def test_the_manual_lists_what_is_reserved():
    manual = (Path(__file__).parents[2] / "docs" / "integrators" / "api.md").read_text()
    assert [
        name for name in (*reserved.FAMILIES, *reserved.TYPES) if f"`{name}`" not in manual
    ] == []
