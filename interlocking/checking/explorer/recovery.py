"""Repairs everything, then demands progress: an interlocking that holds all at Stop is no use."""

from collections.abc import Iterable, Iterator

from interlocking.checking.explorer.monitored_simulation import (
    MonitoredSimulation,
    Violation,
    ViolationError,
)
from interlocking.checking.monitor.crossings import designed_warning_ms
from interlocking.checking.monitor.picture import PERMITTING
from interlocking.layout.model import Layout
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan

Action = tuple[str, ...]

_UNDONE_BY = {
    "block": "unblock",
    "bar-track": "unbar-track",
    "close-crossing": "open-crossing",
    "close-local": "open-local",
    "give-local": "take-local",
    "occupy": "clear",
    "request-consent": "cancel-request",
    "stop-signal": "resume-signal",
}
_RESET_BY = {"section": "reset-section", "crossing": "reset-crossing"}
_AT_REST = {
    "section": ("clear",),
    "point": ("normal", "reverse"),
    "derailer": ("on", "off"),
    "crossing": ("open",),
    "group": ("central",),
}
_ROUNDS = 5
_SECOND_MS = 1000
_LONGEST_WAIT_MS = 3_600_000


def undoing_actions(layout: Layout, action: Action) -> list[Action]:
    """The actions that undo a step, such as the repair and reset after a failure."""
    verb, *args = action
    if verb == "fail":
        reset = _RESET_BY.get(layout.elements[args[0]])
        return [("repair", *args), *([(reset, args[0])] if reset else [])]
    if action[::2] == ("obstacle", "on"):
        return [("obstacle", args[0], "off"), ("reset-crossing", args[0])]
    if verb in _UNDONE_BY and not (verb == "stop-signal" and args[0] not in _block_signals(layout)):
        return [(_UNDONE_BY[verb], *args[: 2 if verb == "bar-track" else 1])]
    return []


def _block_signals(layout: Layout) -> Iterator[str]:
    return (name for name, signal in layout.signals.items() if signal.kind == "block")


def route_request(monitored: MonitoredSimulation, plan: RoutePlan) -> list[Action]:
    """What a signaller does to get a route: the line's consent first, if that is needed."""
    actions: list[Action] = [("set-route", *plan.command_args)]
    if plan.line and monitored.shown[plan.line]["toward"] != plan.toward:
        (sender,) = set(monitored.layout.lines[plan.line].between) - {plan.toward}
        actions[:0] = [("request-consent", plan.line, sender), ("give-consent", plan.line)]
    return actions


def recover(monitored: MonitoredSimulation) -> None:
    """Does what maintainers and signallers would, and demands that the site comes to rest."""
    undoing = [
        a
        for step in monitored.steps
        for a in undoing_actions(monitored.layout, (step.verb, *step.args))
        if a[0] not in _RESET_BY.values()  # those follow, where a fault is left
    ]
    trains = monitored.railway.state
    numbers = [*(plan.number for plan in trains.waiting), *trains.trains]
    monitored.do("auto-routes", "off")
    _do_all(monitored, [("remove-train", number) for number in numbers])
    _wait_for_timers(monitored)
    unblocking_first = sorted(dict.fromkeys(undoing), key=lambda action: action[0] != "unblock")
    _do_all(monitored, unblocking_first)
    # One thing may hold up another, as a locked route does a trailed point.
    for _ in range(_ROUNDS):
        _wait_for_timers(monitored)
        if not any(_not_at_rest(monitored)):
            return
        _do_all(monitored, list(restoring_commands(monitored)))
    _wait_for_timers(monitored)
    _demand_rest(monitored, "After every repair")


def restoring_commands(monitored: MonitoredSimulation) -> Iterator[Action]:
    """Commands that might bring the site nearer to rest."""
    layout = monitored.layout
    for name, plan in derive_table(layout).routes.items():
        if monitored.state(name) != "free":
            yield "release-route", plan.start
    holders = {name for shown in monitored.shown.values() for name in shown.get("held_by", ())}
    for signal in sorted(holders & layout.signals.keys()):  # a call-on goes by its signal
        yield "release-route", signal
    for name, kind in layout.elements.items():
        state, faulty = monitored.state(name), any(fault[0] == name for fault in monitored.faults)
        if kind in _RESET_BY and faulty:
            yield _RESET_BY[kind], name
        if kind == "crossing" and state != "open":
            yield "open-crossing", name
        elif kind in ("point", "derailer") and (faulty or state not in _AT_REST[kind]):
            verb = "force-throw" if state == "trailed" else "throw"
            verb = "throw-local" if monitored.shown[name].get("local") else verb
            yield from ((verb, name, position) for position in _AT_REST[kind])
        elif kind == "group" and state == "local":
            # A key comes back only with its points as they lay when it was given out.
            for point in layout.local_groups[name].points:
                yield "throw-local", point, "on" if point in layout.derailers else "normal"
            yield "take-local", name
        elif kind == "line" and _awaits_train(monitored, name):
            yield "confirm-arrival", name


def _awaits_train(monitored: MonitoredSimulation, line: str) -> bool:
    """Whether a line has not seen its last train arrive (L6, L9)."""
    sections = monitored.layout.lines[line].sections
    is_lost = any(name in sections and code == "train_lost" for name, code, _ in monitored.faults)
    return is_lost or monitored.shown[line]["consent"] == "used"


def _not_at_rest(monitored: MonitoredSimulation) -> Iterator[tuple[str, str]]:
    for name in derive_table(monitored.layout).routes:
        if monitored.state(name) != "free":
            yield name, f"route {name} is still {monitored.state(name)}"
    for name, kind in monitored.layout.elements.items():
        shown = monitored.shown.get(name, {})
        if shown and kind in _AT_REST and shown["state"] not in _AT_REST[kind]:
            yield name, f"{kind} {name} is still {shown['state']}"
        elif shown.get("locked") or shown.get("blocked"):
            yield name, f"{kind} {name} is still {'locked' if shown.get('locked') else 'blocked'}"
        elif shown.get("consent") == "used":
            yield name, f"line {name} still waits for a train to arrive"
    for name, code, _ in sorted(monitored.faults):
        # Only a lit aspect can show that a signal's drive works again.
        if code != "aspect_not_proved":
            yield name, f"{name or 'the site'} still has {code}"


def _demand_rest(monitored: MonitoredSimulation, when: str) -> None:
    for name, trouble in _not_at_rest(monitored):
        raise _stuck(monitored, name, f"{when}, {trouble}")


def run_route(monitored: MonitoredSimulation, plan: RoutePlan) -> None:
    """On a site at rest: the route must clear its signal and release behind a movement."""
    layout = monitored.layout
    _do_all(monitored, route_request(monitored, plan), after_ms=_SECOND_MS)
    refusal = monitored.refusal
    manual = [x for leg in plan.legs for x in leg.crossings if layout.crossings[x].kind == "manual"]
    _do_all(monitored, [("close-local", name) for name in manual])
    monitored.do("wait", after_ms=round(layout.settings.route_lapse_s * _SECOND_MS))
    if monitored.state(plan.start) not in PERMITTING:
        reason = refusal or monitored.shown[plan.name].get("reason")
        raise _stuck(
            monitored, plan.start, f"Route {plan.name} does not clear its signal: {reason}"
        )
    _pass_over(monitored, [*plan.approach[:1], *plan.sections, *plan.ahead])
    _do_all(monitored, [("open-local", name) for name in manual])
    _wait_for_timers(monitored)
    if plan.line and _awaits_train(monitored, plan.line):
        monitored.do("confirm-arrival", plan.line)
        _wait_for_timers(monitored)
    _demand_rest(monitored, f"After a movement over {plan.name}")


def _pass_over(monitored: MonitoredSimulation, sections: list[str]) -> None:
    crossings = [x for x in monitored.layout.crossings.values() if x.is_automatic]
    for index, section in enumerate(sections):
        warnings_ms = [designed_warning_ms(x) for x in crossings if section in x.road_sections]
        monitored.do("occupy", section, after_ms=max(warnings_ms, default=0) * 2 + _SECOND_MS)
        if index:
            monitored.do("clear", sections[index - 1], after_ms=_SECOND_MS)
    monitored.do("clear", sections[-1], after_ms=_SECOND_MS)


def _do_all(monitored: MonitoredSimulation, actions: Iterable[Action], after_ms: int = 100) -> None:
    for action in actions:
        monitored.do(*action, after_ms=after_ms)


def _wait_for_timers(monitored: MonitoredSimulation) -> None:
    """For as long as anything that is under way may take."""
    settings = monitored.layout.settings
    delays_s = (x.opening_delay_s + x.pre_ring_s for x in monitored.layout.crossings.values())
    monitored.do(
        "wait", after_ms=round(settings.route_lapse_s + max(delays_s, default=0)) * _SECOND_MS
    )
    last_ms = monitored.now_ms + _LONGEST_WAIT_MS
    while (due_ms := monitored.core.next_due_ms) is not None and due_ms <= last_ms:
        monitored.steps.pop()  # one wait stands for them all
        monitored.do("wait", after_ms=due_ms - monitored.now_ms + 1)


def _stuck(monitored: MonitoredSimulation, element: str, text: str) -> ViolationError:
    return ViolationError(Violation("stuck", element, monitored.now_ms, text))
