import json

import pytest

from interlocking.drawing import render_diagram
from interlocking.layout.importing import document
from interlocking.layout.problems import LayoutError
from interlocking.loader import convert_layout, parse_layout
from interlocking.table.derive import derive_table
from tests.interlocking.layout.railjson.building import railjson


def converted(text):
    """The conversion and its layout, which must be the one that the original loads as."""
    raw = text.encode() if isinstance(text, str) else text
    conversion = convert_layout(raw, "yard.xml")
    layout, _ = parse_layout(conversion.text.encode(), "yard.yaml")
    assert layout == parse_layout(raw, "yard.xml")[0]
    assert render_diagram(layout).count('data-kind="signal"') == len(layout.signals)
    return conversion, layout


def ways(layout, start="A"):
    return {p.destination: p.points for p in derive_table(layout).starting_at[start]}


def track(name, begins="<openEnd/>", ends="<openEnd/>", cuts="", more=""):
    return f"""<track id="{name}"><trackTopology>
      <trackBegin pos="1000">{begins}</trackBegin><trackEnd pos="2000">{ends}</trackEnd>
      <connections>{cuts}</connections></trackTopology>{more}</track>"""


def connection(own, other, more=""):
    return f'<connection id="{own}" ref="{other}" {more}/>'


def signal2(name, pos, more='type="main" dir="up"'):
    return f'<signal id="s{name}" name="{name}" pos="{pos}" {more}/>'


def railml2(*tracks):
    body = "".join(tracks)
    return (
        f'<railml version="2.4"><infrastructure><tracks>{body}</tracks></infrastructure></railml>'
    )


def fork2(switch="", more=""):
    branch = connection("c1", "c2", 'orientation="outgoing" course="left"')
    cut = f'<switch id="p" name="1" pos="1500" {switch}>{branch}</switch>'
    return railml2(
        track("m", cuts=cut, more=signal2("A", 1200) + signal2("N", 1800) + more),
        track("b", connection("c2", "c1"), '<bufferStop id="x"/>', more=signal2("R", 1500)),
    )


@pytest.mark.parametrize(
    ("switch", "normal", "reverse"), [("", *"NR"), ('normalPosition="left"', *"RN")]
)
def test_railml2_point_lies_normal_as_the_file_says(switch, normal, reverse):
    conversion, layout = converted(fork2(switch))
    assert ways(layout) == {normal: {"1": "normal"}, reverse: {"1": "reverse"}}
    assert "train detection is invented" in conversion.text
    assert sum(piece.length_m for piece in layout.pieces.values()) == 2000


def test_a_signal_takes_the_detector_just_behind_it():
    detectors = "".join(f'<trainDetector id="d{m}" pos="{m}"/>' for m in (1199, 1450, 1820))
    conversion, layout = converted(fork2(more=detectors))
    assert [layout.signals[name].setback_m for name in "AN"] == [0, 20]
    assert "a joint is invented at signals with no detector: R" in conversion.assumptions


def test_railml2_speeds_shunting_signals_and_what_is_left_out():
    more = '<speedChange pos="1800" dir="up" vMax="60"/><derailer id="k1" pos="1900"/>'
    conversion, layout = converted(
        fork2(more=more + signal2("Z", 1200, 'type="shunting" dir="up"'))
    )
    assert layout.signals["A"].shunts
    assert [p.length_m for p in layout.pieces.values() if p.speed_kmh == 60] == [200]
    assert any("derailers are left out" in each and "k1" in each for each in conversion.assumptions)


@pytest.mark.parametrize(
    ("kind", "reached"), [("simpleCrossing", "N"), ("doubleSwitchCrossing", "NR")]
)
def test_railml2_crossings(kind, reached):
    arms = connection("i", "i2", 'orientation="incoming"')
    arms += connection("o", "o2", 'orientation="outgoing"')
    cut = f'<crossing id="X" pos="1500" type="{kind}">{arms}</crossing>'
    _, layout = converted(
        railml2(
            track("m", cuts=cut, more=signal2("A", 1200) + signal2("N", 1800)),
            track("in", ends=connection("i2", "i")),
            track("out", connection("o2", "o"), more=signal2("R", 1500)),
        )
    )
    assert set(ways(layout)) == set(reached)


def railml3(relations, equipment="", interlocking=""):
    """A relation such as "wn" leads from the end of w to the start of n; "w-e" cannot be passed."""
    tracks = sorted({name for each in relations for name in (each[0], each[-1])})
    elements = "".join(f'<netElement id="{name}" length="1000"/>' for name in tracks)
    joins = "".join(
        f"""<netRelation id="{each}" positionOnA="{int(each[0] in "vw")}"
        positionOnB="{int(each[-1] in "vw")}" navigability="{"None" if "-" in each else "Both"}">
        <elementA ref="{each[0]}"/><elementB ref="{each[-1]}"/></netRelation>"""
        for each in relations
    )
    signals = "".join(
        f"""<signalIS id="{name}"><isTrainMovementSignal/><spotLocation netElementRef="{on}"
        intrinsicCoord="0.5" applicationDirection="normal"/></signalIS>"""
        for name, on in ("Aw", "Nn", "Rr")
    )
    return f"""<r:railML xmlns:r="urn:railml" version="3.2"><infrastructure>
      <topology>{elements}{joins}</topology><functionalInfrastructure>
      <signalsIS>{signals}</signalsIS><switchesIS>{equipment}</switchesIS>
      </functionalInfrastructure></infrastructure>
      <interlocking>{interlocking}</interlocking></r:railML>"""


def test_railml3_routes_are_compared_with_the_derived_ones():
    def route(name, start, end, hand):
        return f"""<route id="{name}"><facingSwitchInPosition inPosition="{hand}">
          <refersToSwitch ref="il"/></facingSwitchInPosition>
          <routeEntry><refersTo ref="{start}"/></routeEntry>
          <routeExit><refersTo ref="{end}"/></routeExit></route>"""

    switch = """<switchIS id="P" continueCourse="right">
      <leftBranch netRelationRef="wr"/><rightBranch netRelationRef="wn"/></switchIS>"""
    routes = route("good", *"AN", "right") + route("bad", *"AR", "right") + route("no", *"NR", "")
    twin = '<switchIL id="il"><refersTo ref="P"/></switchIL>'
    conversion, layout = converted(railml3(["wr", "wn", "n-r"], switch, twin + routes))
    assert ways(layout) == {"N": {"P": "normal"}, "R": {"P": "reverse"}}
    assert conversion.comparison[:3] == [
        "1 of the file's 3 routes from signals agree",
        "bad differs from A-R: P normal in the file, reverse here",
        "no is in the file, but is not derived",
    ]


@pytest.mark.parametrize(
    ("relations", "kind", "reached"),
    [
        (["wn", "vr", "v-w", "n-r"], "diamond", "N"),
        (["wn", "vr", "wr"], "single_slip", "NR"),
        (["wn", "vr", "vn"], "single_slip", "N"),
        (["wn", "vr", "vn", "wr"], "double_slip", "NR"),
    ],
)
def test_railml3_relations_tell_what_lies_between_tracks(relations, kind, reached):
    _, layout = converted(railml3(relations))
    assert {piece.kind for piece in layout.pieces.values()} == {"plain", kind}
    assert set(ways(layout)) == set(reached)


def osm(lines, **tagged):
    """Nodes lie on a grid, with w, A and p to the west of n and r; each way is a word."""
    places = {"w": (0, 0), "A": (5, 0), "p": (10, 0), "N": (15, 0), "n": (20, 0), "v": (0, -2)}
    places |= {"R": (15, 1), "r": (20, 2), "L": (15, -1), "l": (20, -2)}
    main = {"railway": "signal", "railway:signal:main": "x", "railway:signal:direction": "forward"}
    tagged = {name: main | {"ref": name} for name in "ANRL"} | tagged

    def tags(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    nodes = "".join(
        f'<node id="{ord(name)}" lon="{x / 1000}" lat="{y / 1000}">'
        f"{tags(tagged.get(name, {}))}</node>"
        for name, (x, y) in places.items()
    )
    steps = ("".join(f'<nd ref="{ord(name)}"/>' for name in line) for line in lines)
    rails = (f'<way id="{n}">{nds}{tags({"railway": "rail"})}</way>' for n, nds in enumerate(steps))
    return f"<osm>{nodes}{''.join(rails)}</osm>"


@pytest.mark.parametrize(("side", "normal"), [("", "N"), ("left", "N"), ("right", "R")])
def test_osm_angles_give_the_tip_and_the_legs(side, normal):
    _, layout = converted(osm(["wAp", "pRr", "pNn"], p={"railway:turnout_side": side}))
    assert set(ways(layout)) == {"N", "R"}
    assert ways(layout)[normal] == {"W1": "normal"}
    assert derive_table(layout).routes["A-N"].length_m == pytest.approx(1112, abs=1)


@pytest.mark.parametrize(
    ("lines", "tags", "reached"),
    [
        (["wApNn", "vpRr"], {}, "N"),
        (["wApNn", "vpRr"], {"railway": "switch"}, "NR"),
        (["wApNn", "pRr", "pLl"], {"railway": "switch"}, "NRL"),
    ],
)
def test_osm_diamond_slip_and_three_way_point(lines, tags, reached):
    assert set(ways(converted(osm(lines, p=tags))[1])) == set(reached)


def test_an_osm_signal_may_stand_on_a_point():
    _, layout = converted(osm(["wANn", "ARr"]))
    assert len(layout.track.machines) == 1
    assert len(derive_table(layout).routes) == 4


def test_an_osm_point_whose_branch_is_missing_is_kept():
    conversion, layout = converted(osm(["wApNn"], p={"railway": "switch", "ref": "7"}))
    assert ways(layout) == {"N": {"7": "normal"}}
    assert any("branch is not in the file" in each for each in conversion.assumptions)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "windows-1250"])
def test_names_stay_text_in_any_encoding(encoding):
    declared = '<?xml version="1.0" encoding="windows-1250"?>'
    text = declared + fork2().replace('name="N"', 'name="Č: {no} #1"')
    assert "Č: {no} #1" in converted(text.encode(encoding))[1].signals


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>', "DOCTYPE"),
        ("<osm>" + "<a>" * 100, "nested over 64"),
        ("<osm>\n<node>", "yard.xml:2: error: not valid XML"),
        ("<html/>", "neither railML nor OpenStreetMap"),
        ("<osm/>", "no railway track"),
        (fork2().replace('pos="1200"', 'pos="nan"'), "signal.sA: pos is 'nan'"),
        (fork2().replace('pos="1200"', 'pos="20"'), "off track 'm'"),
        (railml3(["wn", "vr"], '<crossing id="x"/>'), "four net elements must meet"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, words):
    with pytest.raises(LayoutError, match=words):
        convert_layout(text.encode(), "yard.xml")


@pytest.mark.parametrize("limit", ["MOST_MEGABYTES", "MOST_ELEMENTS"])
def test_a_file_over_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(document, limit, 0)
    with pytest.raises(LayoutError, match="export a smaller area"):
        parse_layout(fork2().encode(), "yard.xml")


def test_early_railjson_joins_tracks_by_its_links():
    parts = {
        "tracks": {"w": 500, "e": 500},
        "detectors": [("w", 100), ("e", 400)],
        "signals": [("A", "w", 100, ">"), ("B", "e", 400, "<")],
    }
    later = railjson(**parts, switches=[("j", "link", {"A": "w>", "B": "e<"})])
    src, dst = later["switches"][0]["ports"].values()
    links = [{"id": "j", "src": src, "dst": dst}]
    _, layout = converted(json.dumps(railjson(**parts, version="3.1.0", track_section_links=links)))
    one, other = derive_table(layout).routes.values()
    assert set(one.sections) & set(other.sections)
    assert layout == converted(json.dumps(later))[1]
    with pytest.raises(LayoutError, match=r"RailJSON 2\.3 is not known"):
        parse_layout(b'{"version": "2.3", "track_sections": [{}]}', "old.json")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("eidsvoll.railml", "32 detectors. The layout has 11 points, 14 main signals"),
        ("tiny-infra.railml", "holds 1 point, 13 signals, 4 detectors, 9 routes"),
        ("pulheim.osm", "The layout has 8 points, 8 main signals"),
    ],
)
def test_real_stations_convert_with_their_counts(outside_data, name, words):
    assert words in converted((outside_data / "layouts" / name).read_bytes())[0].summary


@pytest.mark.parametrize(("name", "count"), [("tiny_infra", 5), ("small_infra", 62)])
def test_railjson_routes_agree(outside_data, name, count):
    conversion = convert_layout((outside_data / "osrd" / f"{name}.json").read_bytes(), name)
    assert conversion.comparison[0] == f"{count} of the file's {count} routes from signals agree"
    assert len(derive_table(parse_layout(conversion.text.encode(), name)[0]).routes) == count
