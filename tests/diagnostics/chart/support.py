"""Contacts written in milliseconds after the start of the tests' day, and what a chart shows."""

import re
from datetime import timedelta
from xml.etree import ElementTree

from tests.diagnostics.support import START
from tests.support.events import event

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
SVG = "{http://www.w3.org/2000/svg}"


def ms(offset):
    return START + timedelta(milliseconds=offset)


def contact(offset, name, state, **fields):
    return event("contact.changed", name, ms(offset), data={"state": state}, **fields)


def drop(offset, length, name="TR", **fields):
    return [contact(offset, name, "down", **fields), contact(offset + length, name, "up", **fields)]


def reading(offset, value, element=None, quantity="rain", unit="mm/h", **fields):
    data = {"quantity": quantity, "value": value, "unit": unit}
    return event("measurement.taken", element, ms(offset), data=data, **fields)


def words(picture):
    return [each.text for each in ElementTree.fromstring(picture).iter(f"{SVG}text")]


def titles(picture):
    return [each.text for each in ElementTree.fromstring(picture).iter(f"{SVG}title")]


def boxes(picture, colour):
    """Left, top, width and height of each box of one colour in the lanes."""
    lanes = ElementTree.fromstring(picture).findall(f"{SVG}g[@class='lane']")
    paths = [
        p.get("d") for lane in lanes for p in lane.iter(f"{SVG}path") if p.get("fill") == colour
    ]
    found = re.findall(r"M([-\d.]+) ([-\d.]+)h([\d.]+)v([\d.]+)", "".join(paths))
    return [tuple(map(float, each)) for each in found]
