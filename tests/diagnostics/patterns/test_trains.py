import random
import re

from diagnostics.patterns.trains import trains_at
from journal.times import to_ms
from presentation.links import page_url
from tests.diagnostics.inference.support import THROUGH, at, events, later, set_up
from tests.diagnostics.support import blip, feed, text_of
from tests.support.events import event


def test_a_fault_under_one_train_of_several_names_that_train(site, client_as):
    rng, starts = random.Random(1), {}
    for day in range(12):
        # They come in any order, so that the time of day does not tell them apart.
        for slot, number in enumerate(rng.sample(["4711", "4713", "4715", "4717"], 4)):
            starts[day * 86_400 + slot * 900 + rng.randrange(300)] = number
    set_up(site, on=False)
    numbers = [
        event("section.changed", "LW", at(start + 20), data={"state": "occupied", "train": number})
        for start, number in starts.items()
    ]
    failing = [start + 75 for start, number in starts.items() if number == "4711"]
    faults = [each for second in failing for each in blip(second / 60, 0.01, code="lost_power")]
    feed(site, *events("".join(later(THROUGH, start) for start in starts)), *numbers, *faults)

    groups = trains_at(site, ["1"], (to_ms(at(0)), to_ms(at(12 * 86_400))))
    [own] = [each for each in groups if each.name == "4711"]
    assert next(iter(own.present)) == (to_ms(at(failing[0] - 35)), to_ms(at(failing[0] + 13)))
    page = client_as("viewer", site).get(page_url("diagnostics:patterns", site, element="1"))
    assert "12 of 12 came with train 4711 there" in re.findall(
        r"\d+ of \d+ came [^;]+", text_of(page)
    )
