import random
import re

from diagnostics.chart.channels import Channel
from presentation.links import page_url
from tests.diagnostics.chart.support import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    contact,
    drop,
    reading,
    titles,
)
from tests.diagnostics.support import alarms, blip, feed, text_of, window

WET = (1, 2, 6, 9, 13, 14, 19)
# The tests' day begins at 09:00 there.
MIDNIGHT = -9 * HOUR


def wet_mornings():
    """28 moments in three weeks, between 04:00 and 06:00 on wet days."""
    rng = random.Random(1)
    return [
        MIDNIGHT + day * DAY + 4 * HOUR + n * 30 * MINUTE + rng.randrange(15 * MINUTE)
        for day in WET
        for n in range(4)
    ]


def weather():
    return [reading(MIDNIGHT + hour * HOUR, 3 * (hour // 24 in WET)) for hour in range(21 * 24)]


def page(client, site, channel):
    return client.get(page_url("diagnostics:patterns", site, channel=channel.key))


def test_drops_that_raised_no_fault_show_their_hour_and_the_rain(site, client_as):
    drops = [each for at in wet_mornings() for each in drop(at, 300)]
    effects = [each for at in wet_mornings() for each in drop(at + 100, 9 * SECOND, "HR")]
    feed(site, contact(MIDNIGHT, "TR", "up"), contact(MIDNIGHT, "HR", "up"), *drops, *effects)
    feed(site, *weather())
    answer = page(client_as("viewer", site), site, Channel.state("contact", "TR"))
    leads = re.findall(r"\d+ of \d+ came [^;]+", text_of(answer))
    assert leads == [
        "28 of 28 came between 04:00 and 06:00",
        "28 of 28 came with rain above 0 mm/h",
    ]
    cells = re.findall(r"<title>([\d-]+) (\d\d):00: (\d)</title>", answer.text)
    assert len(cells) == 14 and ("2024-03-05", "04", "2") in cells
    # The relay itself, the rain, and the relay that follows it and so is no lead.
    overlay = answer.context["overlay"]
    assert titles(overlay) == ["TR", "Site: rain", "HR"]
    assert overlay.count('stroke-width="1.4"') == 3 * 28


def test_a_repeat_offender_shows_its_leading_lead_without_what_maintenance_caused(site, client_as):
    faults = [each for at in wet_mornings() for each in blip(at / MINUTE, 0.1, element="TA")]
    feed(site, *weather(), *faults, window(600, 700), *blip(650, element="TA"))
    client, alarm = client_as("viewer", site), alarms(site)[-1]
    lead = client.get(page_url("diagnostics:lead", site, element="TA", what=alarm.code))
    assert "Strong lead 28 of 28 came between 04:00 and 06:00; 7 % of other" in text_of(lead)
    assert "rain" not in text_of(lead)
    assert "not observed: 1." in text_of(client.get(lead.context["url"]))


def test_it_says_when_nothing_stands_out_and_when_there_is_too_little(site, client_as):
    rng, client = random.Random(2), client_as("viewer", site)
    minutes = rng.sample(range(0, 20 * 1440, 30), 20)
    feed(site, *weather(), *(each for at in minutes for each in blip(at)), *blip(5, element="2"))
    assert "Nothing stands out." in text_of(page(client, site, Channel.faults("1")))
    assert "Too few to tell." in text_of(page(client, site, Channel.faults("2")))
    assert "No such fault was raised" in text_of(page(client, site, Channel.faults("3")))


def test_longer_drops_are_looked_at_when_a_limit_is_given(site, client_as):
    drops = [each for at in wet_mornings() for each in drop(at, 7 * SECOND)]
    feed(site, contact(MIDNIGHT, "TR", "up"), *drops)
    client, address = (
        client_as("viewer", site),
        page_url("diagnostics:patterns", site, element="TR"),
    )
    assert "No state was so brief" in text_of(client.get(address))
    assert "28 of 28 came between 04:00 and 06:00" in text_of(client.get(f"{address}&under=7,5"))
    assert "Enter a number" in text_of(client.get(f"{address}&under=soon"))
