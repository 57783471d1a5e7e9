"""Logs written by hand, as real equipment might report: no interlocking has a part in them."""

from diagnostics.safety.wording import FINDINGS
from interlocking.checking.monitor.monitor import Monitor

RESTING = {
    "section": "clear",
    "point": "normal",
    "derailer": "on",
    "signal": "stop",
    "crossing": "open",
}

# On lipa: A to the main track, with its overlap and its flank protection.
MAIN_ENTRY = """
    1 SA + S1 + T1 + S2 + 1 + 2 + K4 +
    2 A caution
"""


def events(layout, log):
    """A line is a time in seconds, then pairs of an element and what happens to it: a state,
    `+` or `-` for its lock, `#counter`, `!fault`, `?disturbance` or `~cleared`."""
    shown = {}
    for name, kind in layout.elements.items():
        if kind in RESTING:
            lock = {"locked": False} if kind in ("section", "point", "derailer") else {}
            shown[name] = {"state": RESTING[kind], **lock}
            yield 0, f"{kind}.changed", name, shown[name]
    for line in log.strip().splitlines():
        if not line.strip():
            continue
        seconds, *words = line.split()
        at_ms = round(float(seconds) * 1000)
        for name, what in zip(words[::2], words[1::2], strict=True):
            if what[0] == "#":
                yield at_ms, "counter.incremented", name, {"counter": what[1:], "value": 1}
            elif what[0] in "!?":
                severity = "fault" if what[0] == "!" else "disturbance"
                yield at_ms, "fault.raised", name, {"code": what[1:], "severity": severity}
            elif what[0] == "~":
                yield at_ms, "fault.cleared", name, {"code": what[1:]}
            else:
                change = {"locked": what == "+"} if what in "+-" else {"state": what}
                shown[name] = shown[name] | change
                yield at_ms, f"{layout.elements[name]}.changed", name, shown[name]


def findings(layout, log, tolerance_s=0):
    monitor = Monitor(layout, round(tolerance_s * 1000))
    found = [finding for event in events(layout, log) for finding in monitor.observe(*event)]
    found += monitor.advance(10**9)
    untranslated = [each for each in found if not FINDINGS.recognised(each.hazard.text)]
    assert untranslated == [], "give the text a template in diagnostics/safety/wording.py"
    return found


def judged(layout, log, tolerance_s=0):
    """Each finding as "seconds code element other"."""
    return [
        " ".join((f"{finding.at_ms / 1000:g}", *finding.hazard[:3])).strip()
        for finding in findings(layout, log, tolerance_s)
    ]
