"""The field steps that work trains, and the words of `train`."""

from collections.abc import Collection, Sequence

import msgspec

from interlocking.layout.model import Layout
from interlocking.layout.parts import RollingStock
from interlocking.layout.problems import suggest
from interlocking.logic.verbs import Arg, Refusal, Verb
from interlocking.simulator.field.arguments import number_argument, seconds_argument
from interlocking.simulator.trains.state import DrivingPlan, Stop
from interlocking.simulator.trains.true_field import end_toward, open_end

_NUMBER = Arg("number")
_PLAN = (_NUMBER, Arg("section"), Arg("option=value", optional=True, repeats=True))
STEPS = (
    Verb("train", args=_PLAN, handler="railway"),
    Verb("wagon", args=_PLAN, handler="railway"),
    Verb("overrun-train", args=(_NUMBER, Arg("metres")), handler="railway"),
    *(
        Verb(f"{action}-train", args=(_NUMBER,), handler="railway")
        for action in ("stop", "start", "reverse", "remove")
    ),
)

# Each option that describes the stock, its key in a layout, and its unit.
_STOCK_OPTIONS = {
    "length": ("length_m", "metres"),
    "axles": ("axles", "axles"),
    "speed": ("speed_kmh", "km/h"),
    "acceleration": ("acceleration_ms2", "m/s²"),
    "braking": ("braking_ms2", "m/s²"),
}
_OPTIONS = (*_STOCK_OPTIONS, "stock", "toward", "enter", "stop", "reverse", "misjudged")
_USUAL_DWELL = "30"
_WAGON = ("length=12", "speed=10", "acceleration=0.1")


def read_plan(layout: Layout, number: str, section: str, words: Sequence[str]) -> DrivingPlan:
    """Raises Refusal, naming the word that is wrong."""
    _known(section, layout.sections, "section")
    pairs = [word.partition("=")[::2] for word in words]
    for key, value in pairs:
        _known(key, _OPTIONS, "option")
        if not value:
            raise _bad(f"write it as {key}=VALUE")
    options = dict(pairs)
    stock = _stock(layout, options)
    error = number_argument(options.get("misjudged", "0"), "percent", signed=True) / 100
    if abs(error) > 1:
        raise _bad(f"misjudged={options['misjudged']} must lie between -100 and 100")
    return DrivingPlan(
        number=number,
        stock=stock,
        section=section,
        facing=_facing(layout, section, options.get("toward")),
        entry_kmh=number_argument(options["enter"], "km/h") if "enter" in options else None,
        speed_error=error if "misjudged" in options else None,
        stops=tuple(_stop(layout, *pair) for pair in pairs if pair[0] in ("stop", "reverse")),
    )


def read_wagon(layout: Layout, number: str, section: str, words: Sequence[str]) -> DrivingPlan:
    """The plan of a wagon that rolls away with nobody on it. Raises Refusal."""
    if not any(word.startswith("toward=") for word in words):
        raise _bad("say which way it rolls: add toward=SIGNAL or toward=SECTION")
    plan = read_plan(layout, number, section, (*_WAGON, *words))
    return msgspec.structs.replace(plan, has_driver=False, stops=())


def _bad(text: str) -> Refusal:
    return Refusal("bad_arguments", text=text)


def _known(name: str, known: Collection[str], kind: str) -> None:
    if name not in known:
        raise _bad(f"there is no {kind} '{name}'; {suggest(name, known)}")


def _stock(layout: Layout, options: dict[str, str]) -> RollingStock:
    stock = RollingStock()
    if "stock" in options:
        _known(options["stock"], layout.stock, "stock")
        stock = layout.stock[options["stock"]]
    for option, (key, unit) in _STOCK_OPTIONS.items():
        if option in options:
            fields = msgspec.structs.asdict(stock) | {key: number_argument(options[option], unit)}
            try:
                stock = msgspec.convert(fields, RollingStock, strict=False)
            except msgspec.ValidationError as error:
                limit = str(error).partition(" - at")[0].replace("`", "").lower()
                raise _bad(f"{option}={options[option]} is out of range: {limit}") from None
    if stock.axle_count < stock.fewest_axles:
        raise _bad(f"a train of {stock.length_m:g} m needs {stock.fewest_axles} axles or more")
    return stock


def _facing(layout: Layout, section: str, toward: str | None) -> tuple[str, str] | None:
    if toward is None:
        if open_end(layout, section) is None:
            raise _bad(
                f"'{section}' has no open end to enter by; add toward=SIGNAL or toward=SECTION"
            )
        return None
    _known(toward, [*layout.signals, *layout.sections], "signal or section")
    if (end := end_toward(layout, section, toward)) is None:
        raise _bad(f"no train can reach '{toward}' from '{section}' without reversing")
    return end.piece, end.port


def _stop(layout: Layout, option: str, value: str) -> Stop:
    section, dwell = value, _USUAL_DWELL
    if value not in layout.sections and ":" in value:
        section, _, dwell = value.rpartition(":")
    _known(section, layout.sections, "section")
    return Stop(
        section, seconds_argument(dwell), then="reverse" if option == "reverse" else "go_on"
    )
