"""Repairs everything, then demands progress: an interlocking that holds all at Stop is no use."""

from collections.abc import Iterable, Iterator

from interlocking.checking.explorer.trial import MonitoredSimulation, Violation, ViolationError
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
}
_ROUNDS = 3
_SECOND_MS = 1000


def remedies(layout: Layout, action: Action) -> list[Action]:
    """What puts a step's harm right."""
    verb, *args = action
    if verb == "fail":
        reset = _RESET_BY.get(layout.elements[args[0]])
        return [("repair", *args), *([(reset, args[0])] if reset else [])]
    if verb in _UNDONE_BY and not (verb == "stop-signal" and args[0] not in _block_signals(layout)):
        return [(_UNDONE_BY[verb], *args[: 2 if verb == "bar-track" else 1])]
    return []


def _block_signals(layout: Layout) -> Iterator[str]:
    return (name for name, signal in layout.signals.items() if signal.kind == "block")


def route_request(trial: MonitoredSimulation, plan: RoutePlan) -> list[Action]:
    """What a signaller does to get a route: the line's consent first, if that is needed."""
    actions: list[Action] = [("set-route", *plan.command_args)]
    if plan.line and trial.shown[plan.line]["toward"] != plan.toward:
        (sender,) = set(trial.layout.lines[plan.line].between) - {plan.toward}
        actions[:0] = [("request-consent", plan.line, sender), ("give-consent", plan.line)]
    return actions


def recover(trial: MonitoredSimulation) -> None:
    """Does what maintainers and signallers would, and demands that the site comes to rest."""
    undoing = [a for step in trial.steps for a in remedies(trial.layout, (step.verb, *step.args))]
    trains = trial.railway.state
    numbers = [*(plan.number for plan in trains.waiting), *trains.trains]
    trial.do("auto-routes", "off")
    _do_all(trial, [("remove-train", number) for number in numbers])
    _wait_out(trial)
    unblocking_first = sorted(dict.fromkeys(undoing), key=lambda action: action[0] != "unblock")
    _do_all(trial, unblocking_first)
    # One thing may hold up another, as a locked route does a trailed point.
    for _ in range(_ROUNDS):
        _wait_out(trial)
        if not any(_unrest(trial)):
            return
        _do_all(trial, list(tidying(trial)))
    _wait_out(trial)
    _demand_rest(trial, "After every repair")


def tidying(trial: MonitoredSimulation) -> Iterator[Action]:
    """Commands that might bring the site nearer to rest."""
    layout = trial.layout
    for name, plan in derive_table(layout).routes.items():
        if trial.state(name) != "free":
            yield "release-route", plan.start
    for name, kind in layout.elements.items():
        state, faulty = trial.state(name), any(fault[0] == name for fault in trial.faults)
        if kind in _RESET_BY and faulty:
            yield _RESET_BY[kind], name
        if kind == "crossing" and state != "open":
            yield "open-crossing", name
        elif kind in ("point", "derailer") and (faulty or state not in _AT_REST[kind]):
            verb = "force-throw" if state == "trailed" else "throw"
            yield from ((verb, name, position) for position in _AT_REST[kind])
        elif kind == "line" and trial.shown[name]["consent"] == "used":
            yield "confirm-arrival", name


def _unrest(trial: MonitoredSimulation) -> Iterator[tuple[str, str]]:
    for name in derive_table(trial.layout).routes:
        if trial.state(name) != "free":
            yield name, f"route {name} is still {trial.state(name)}"
    for name, kind in trial.layout.elements.items():
        shown = trial.shown.get(name, {})
        if kind in _AT_REST and shown["state"] not in _AT_REST[kind]:
            yield name, f"{kind} {name} is still {shown['state']}"
        elif shown.get("locked"):
            yield name, f"{kind} {name} is still locked"
        elif shown.get("consent") == "used":
            yield name, f"line {name} still waits for a train to arrive"
    for name, code, _ in sorted(trial.faults):
        # Only a lit aspect can show that a signal's drive works again.
        if code != "aspect_not_proved":
            yield name, f"{name or 'the site'} still has {code}"


def _demand_rest(trial: MonitoredSimulation, when: str) -> None:
    for name, trouble in _unrest(trial):
        raise _stuck(trial, name, f"{when}, {trouble}")


def run_route(trial: MonitoredSimulation, plan: RoutePlan) -> None:
    """On a site at rest: the route must clear its signal and release behind a movement."""
    layout = trial.layout
    _do_all(trial, route_request(trial, plan), after_ms=_SECOND_MS)
    refusal = trial.refusal
    manual = [x for leg in plan.legs for x in leg.crossings if layout.crossings[x].kind == "manual"]
    _do_all(trial, [("close-local", name) for name in manual])
    trial.do("wait", after_ms=round(layout.settings.route_lapse_s * _SECOND_MS))
    if trial.state(plan.start) not in PERMITTING:
        reason = refusal or trial.shown[plan.name].get("reason")
        raise _stuck(trial, plan.start, f"Route {plan.name} does not clear its signal: {reason}")
    _pass_over(trial, [*plan.approach[:1], *plan.sections, *plan.ahead])
    _do_all(trial, [("open-local", name) for name in manual])
    if plan.line and trial.shown[plan.line]["consent"] == "used":
        trial.do("confirm-arrival", plan.line)
    _wait_out(trial)
    _demand_rest(trial, f"After a movement over {plan.name}")


def _pass_over(trial: MonitoredSimulation, sections: list[str]) -> None:
    crossings = [x for x in trial.layout.crossings.values() if x.is_automatic]
    for index, section in enumerate(sections):
        warnings_ms = [designed_warning_ms(x) for x in crossings if section in x.road_sections]
        trial.do("occupy", section, after_ms=max(warnings_ms, default=0) * 2 + _SECOND_MS)
        if index:
            trial.do("clear", sections[index - 1], after_ms=_SECOND_MS)
    trial.do("clear", sections[-1], after_ms=_SECOND_MS)


def _do_all(trial: MonitoredSimulation, actions: Iterable[Action], after_ms: int = 100) -> None:
    for action in actions:
        trial.do(*action, after_ms=after_ms)


def _wait_out(trial: MonitoredSimulation) -> None:
    """For as long as anything that is under way may take."""
    settings = trial.layout.settings
    route_s = settings.route_lapse_s + settings.release_delay_s + settings.overlap_release_s
    delays_s = (x.opening_delay_s + x.pre_ring_s for x in trial.layout.crossings.values())
    trial.do("wait", after_ms=round(route_s + max(delays_s, default=0)) * _SECOND_MS)


def _stuck(trial: MonitoredSimulation, element: str, text: str) -> ViolationError:
    return ViolationError(Violation("stuck", element, trial.now_ms, text))
