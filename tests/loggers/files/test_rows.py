"""Rows that are not faults: relay changes, readings, plain events and curves."""

import pytest

from history.events import recorded_events
from journal.errors import InputError
from presentation.wording.sentences import sentence
from search.index import searchable_words
from tests.loggers.files.support import ingest, log, maps, stored, story
from tests.support.events import event

RELAYS = "asset,dt,transition\nTA TR,2026-03-02 09:00,UP to DN\nTA TR,2026-03-02 09:01,DN to UP\n"
CHANGES = ["08:00 contact.changed TA TR down", "08:01 contact.changed TA TR up"]


def data():
    return [event.data for event in stored()]


def test_relay_changes_need_no_options(site, tmp_path):
    assert "Read as: 2 relay changes, no faults." in ingest(log(tmp_path, RELAYS)).out
    assert story() == CHANGES
    assert "Events added: 0." in ingest(log(tmp_path, RELAYS), "--rows", "relays").out


def test_settings_that_gave_faults_still_do_but_are_doubted(site, other_site, tmp_path):
    path = log(tmp_path, "time,element,state\n2026-03-02 09:00,TA TR,0\n2026-03-02 09:01,TA TR,1\n")
    assert "look like relay changes" in ingest(path).err.splitlines()[0]
    assert story() == ["08:00 cleared TA TR fault", "08:01 raised TA TR fault"]
    assert ingest(path, "--rows", "relays", site="vrba").err == ""
    assert story("vrba") == CHANGES


def test_the_last_notice_of_an_import_gives_each_file_its_period(site, tmp_path, monkeypatch):
    monkeypatch.setattr("loggers.files.imports.PART_SIZE", 2)
    faults = log(tmp_path, "time,end,element\n2026-03-03 09:00,2026-03-03 10:00,X\n")
    ingest(log(tmp_path, RELAYS), faults, "--covers", "2026-03-01", "2026-03-31")
    first, last = recorded_events(site).filter(type="import.recorded").order_by("position")
    covers = ["2026-02-28T23:00:00.000Z", "2026-03-31T22:00:00.000Z"]
    assert "periods" not in first.data
    assert last.data["periods"] == [
        {"source": "import", "first": start, "last": end, "covers": covers, "rows": rows}
        for rows, start, end in [
            ("relays", "2026-03-02T08:00:00.000Z", "2026-03-02T08:01:00.000Z"),
            ("faults", "2026-03-03T08:00:00.000Z", "2026-03-03T09:00:00.000Z"),
        ]
    ]


@pytest.mark.parametrize(
    "text",
    [
        "time,element,quantity,value,unit\n2026-03-02 09:00,X,battery,27.1,V\n",
        "Vreme;Uređaj;Veličina;Vrednost\n2026-03-02 09:00;X;battery;27,1 V\n",
    ],
)
def test_readings(text, site, tmp_path):
    ingest(log(tmp_path, text))
    assert data() == [{"quantity": "battery", "value": 27.1, "unit": "V"}]


def test_a_wide_table_gives_changes_of_contacts_and_every_reading(site, tmp_path):
    rows = ["09:00,1,0,27", "09:01,1,1,27", "09:02,0,1,26.5"]
    text = "time,SA_TR,1 NKR,battery_V\n" + "".join(f"2026-03-02 {row}\n" for row in rows)
    text += "Total,2,2,80.5\n"
    ingest(log(tmp_path, text), "--wide")
    assert [(e.element, e.data.get("state") or e.data["value"]) for e in stored()] == [
        *[("SA_TR", "up"), ("1 NKR", "down"), ("battery_V", 27)],
        *[("1 NKR", "up"), ("battery_V", 27), ("SA_TR", "down"), ("battery_V", 26.5)],
    ]
    assert "Events added: 0." in ingest(log(tmp_path, text)).out


def test_the_bits_of_a_status_byte_are_contacts(site, tmp_path):
    text = "time,element,state\n2026-03-02 09:00,0A,C1\n2026-03-02 09:01,0A,C3\n"
    profile = log(tmp_path, "format: 1\nbits: {0A: {0: SA TR, 1: 1 NKR}}")
    ingest(log(tmp_path, text), "--profile", profile)
    assert [line.replace(" contact.changed", "") for line in story()] == [
        "08:00 SA TR up",
        "08:00 1 NKR down",
        "08:01 1 NKR up",
    ]


def test_plain_events_of_one_second_are_told_apart_by_their_text(site, tmp_path):
    for text in ("door opened", "light on"):
        ingest(log(tmp_path, f"time,text\n2026-03-02 09:00,{text}\n"), "--rows", "events")
    assert [(e.type, e.data["text"]) for e in stored()] == [
        ("log.noted", "door opened"),
        ("log.noted", "light on"),
    ]


SAMPLES = [0, 5.5, 2, 2.1, 0]
CURVES = {
    "a list": 'time,point,direction,power (kW)\n2026-03-02 09:00,1,N-R,"[0, 5.5, 2, 2.1, 0]"\n',
    "a row for each channel": "time;element;direction;quantity;unit;value\n"
    "2026-03-02 09:00;1;reverse;power;kW;0 5,5 2 2,1 0\n",
    "a row for each sample": "time,element,direction,power_kW\n"
    + "".join(f"2026-03-02 09:00:00.{40 * n:03},1,R,{v}\n" for n, v in enumerate(SAMPLES)),
}


@pytest.mark.parametrize("form", CURVES)
def test_a_curve(form, site, tmp_path):
    ingest(log(tmp_path, CURVES[form]), "--rows", "curves")
    channels = {"power": {"unit": "kW", "values": SAMPLES}}
    assert [(e.type, e.element) for e in stored()] == [("curve.recorded", "1")]
    assert data() == [{"direction": "reverse", "interval_ms": 40, "channels": channels}]


@pytest.mark.parametrize(("header", "channels"), [("x,y1,y2", [1, 1]), ("time,Ia,Ib", [2])])
def test_columns_of_samples_are_throws_or_channels(header, channels, site, tmp_path):
    rows = "".join(f"{n / 100},{v},{v + 1}\n" for n, v in enumerate(SAMPLES, 1))
    path = log(tmp_path, f"{header}\n{rows}")
    assert "--element and --at" in ingest(path, "--rows", "curves").err
    assert [(len(each["channels"]), each["interval_ms"]) for each in data()] == [
        (count, 10) for count in channels
    ]
    resaved = path.with_suffix(".csv")
    resaved.write_text(path.read_text().replace(",", ";").replace(".", ","))
    assert "Events added: 0." in ingest(resaved, "--rows", "curves").out


def test_a_column_steps_a_counter_from_where_it_stood(site, tmp_path):
    def uses(*minutes):
        rows = "".join(f"2026-03-02 09:0{minute},1,throw_occupied\n" for minute in minutes)
        ingest(log(tmp_path, f"time,element,button\n{rows}"), *maps(counter="button"))

    uses(1, 2)
    uses(2, 3)
    assert data() == [{"counter": "throw_occupied", "value": n, "derived": True} for n in (1, 2, 3)]


def test_an_unknown_state_of_a_contact_is_refused(site, tmp_path):
    with pytest.raises(InputError, match="line 3: the state 'half' is not known to mean up"):
        ingest(log(tmp_path, RELAYS.replace("DN to UP", "half")), "--rows", "relays")


def test_a_curve_is_found_by_its_point_and_channel_but_not_by_its_samples(site, tmp_path):
    ingest(log(tmp_path, CURVES["a list"].replace("5.5", "7431")))
    [words] = searchable_words(stored())
    assert ("power" in words, "7431" in words) == (True, False)


def test_only_a_crossings_lamp_is_called_a_road_signals(site, tmp_path):
    ingest(log(tmp_path, "time,element,code,state\n2026-03-02 09:00,B,lamp_failed,on\n"))
    assert sentence(stored()[0]) == "B: lamp failed"
    crossing = event("fault.raised", "X", data={"code": "lamp_failed", "ref": "lamp 2"})
    assert sentence(crossing) == "X: road signal lamp failed (lamp 2)"
