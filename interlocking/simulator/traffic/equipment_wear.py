"""Wears a site's equipment by the wear model, and takes its periodic readings."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from msgspec import Struct

from interlocking.layout import crossing_parts
from interlocking.layout.track_circuit import DRY_BALLAST_OHM_KM, PICK_UP_V
from interlocking.logic.units import milliseconds
from interlocking.simulator.field.cabinet import Cabinet
from interlocking.simulator.field.detector import Detector
from interlocking.simulator.traffic.panel import DAY_MS, HOUR_MS, Staff
from interlocking.simulator.traffic.wear import DAY_S, PROFILES, Ageing, WearProfile

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

READINGS_EVERY_MS = 3 * HOUR_MS
_REDRAW_MS = HOUR_MS // 2  # travel times change between one train and the next
_WEAR_DAYS = (4.0, 9.0)  # short, so that two weeks of history show whole stories
_FIRST_ONSET_DAYS = (4.0, 10.0)  # after a healthy spell to learn from
_SITE_DAYS_BETWEEN_ONSETS = 5.0
_WELL_PAST_LIMIT = 1.05


class WearSeries(NamedTuple):
    """One thing that wears. `failure` is the word and detail by which it is repaired."""

    quantity: str
    element: str
    failure: tuple[str, ...]
    profile: WearProfile
    apply: Callable[[float], None]

    @property
    def key(self) -> str:
        return " ".join((self.element, *self.failure))


class WearState(Struct):
    ageing: dict[str, Ageing] = {}
    failed: list[str] = []


class Wear(Staff[WearState]):
    """Applies wear to the equipment while traffic runs."""

    kind = "wear"

    def __init__(self, field: "Field") -> None:
        super().__init__(field, "", WearState())

    def connect(self) -> None:
        super().connect()
        self._series = {series.key: series for series in _all_series(self.field)}

    def begin(self) -> None:
        if not self.state.ageing:
            for key in self._series:
                self.renew(key)
            for quantity in PROFILES:
                if keys := [k for k, series in self._series.items() if series.quantity == quantity]:
                    onset_s = self.random_between(*(days * DAY_S for days in _FIRST_ONSET_DAYS))
                    self._set_onset(self.pick(keys), onset_s)
        self.start_timer("read", _REDRAW_MS - self.now_ms % _REDRAW_MS)

    def renew(self, key: str) -> None:
        """Starts the life of a part again, after it has been replaced."""
        mean_days = _SITE_DAYS_BETWEEN_ONSETS * max(len(self._series), 10)
        days = _FIRST_ONSET_DAYS[0] - mean_days * math.log(1 - self.field.random())
        self._set_onset(key, days * DAY_S)
        if key in self.state.failed:
            self.state.failed.remove(key)
            self._series[key].apply(self._series[key].profile.nominal)

    def _set_onset(self, key: str, after_s: float) -> None:
        self.state.ageing[key] = Ageing.drawn(self.field, self.now_ms / 1000 + after_s, _WEAR_DAYS)

    def on_timer(self, timer: str) -> None:
        if not self.traffic.running:
            return
        self.start_timer("read", _REDRAW_MS)
        reading_all = self.now_ms % READINGS_EVERY_MS == 0
        for key, series in self._series.items():
            due = reading_all or series.quantity.endswith("_time")
            if (
                due
                and key not in self.state.failed
                and not self.traffic.repairs.busy(series.element)
            ):
                self._read(series)
        if reading_all:
            self._weather()

    def _read(self, series: WearSeries) -> None:
        profile = series.profile
        value = self.state.ageing[series.key].reading(profile, self.now_ms / 1000, self.field)
        if profile.failed(value):
            value = profile.nominal + (profile.limit - profile.nominal) * _WELL_PAST_LIMIT
            self.state.failed.append(series.key)
            self.traffic.repairs.report_failure(series.element, series.failure, worn=series.key)
        series.apply(value)

    def _weather(self) -> None:
        day = math.sin(math.tau * (self.now_ms / DAY_MS - 0.375))
        for name, crossing in sorted(self.field.layout.crossings.items()):
            if crossing.heater is not None and crossing.heater.control == "thermostat":
                celsius = crossing.heater.on_below_c + 2 + 5 * day + self.field.gauss()
                self.field.unit("cabinet", name).do_weather(f"{celsius:.1f}")


def _all_series(field: "Field") -> list[WearSeries]:
    layout, found = field.layout, []

    def add(
        quantity: str,
        name: str,
        failure: str,
        span: tuple[float, float],
        apply: Callable[[float], None],
    ) -> None:
        profile = PROFILES[quantity]._replace(nominal=span[0], limit=span[1])
        if span[0] != span[1]:
            found.append(WearSeries(quantity, name, tuple(failure.split()), profile, apply))

    for name in layout.track.machines:
        span = (layout.settings.throw_s, layout.settings.throw_limit_s)
        add("throw_time", name, "slow", span, partial(_set_throw, field, name))
    for name in sorted(layout.sections):
        detector: Detector = field.unit("detection", name)
        if (circuit := detector.circuit) is not None:
            span = (circuit.receiver_v(DRY_BALLAST_OHM_KM), PICK_UP_V)
            add("track_voltage", name, "supply", span, partial(_set_track, detector, span[0]))
    for name, crossing in sorted(layout.crossings.items()):
        cabinet: Cabinet = field.unit("cabinet", name)
        if crossing.barriers.pairs:
            span = (crossing.barriers.lowering_s, crossing.barriers.max_lowering_s)
            add("lowering_time", name, "slow", span, partial(_set_travel, field, name))
        for lamp in range(1, crossing.road_signals.count + 1):
            span = (crossing.lamps.road.nominal_a, crossing.lamps.road.dim_a)
            add("lamp_current", name, f"dim {lamp}", span, partial(_set_lamp, cabinet, lamp))
        for battery in crossing_parts.BATTERIES:
            span = (crossing_parts.BATTERY_FLOAT_V, crossing_parts.BATTERY_LOW_V)
            add(
                "battery_voltage",
                name,
                f"battery {battery}",
                span,
                partial(_set_battery, cabinet, battery),
            )
    return found


def _set_throw(field: "Field", name: str, seconds: float) -> None:
    field.points[name].state.throw_ms = max(1, milliseconds(seconds))


def _set_track(detector: Detector, nominal_v: float, volts: float) -> None:
    detector.set_supply(volts / nominal_v)


def _set_travel(field: "Field", name: str, lowering_s: float) -> None:
    drives = field.unit("crossing", name)
    drives.set_travel(lowering_s, drives.spec.barriers.raising_s * (1 - abs(field.gauss(0, 0.015))))


def _set_lamp(cabinet: Cabinet, lamp: int, amps: float) -> None:
    cabinet.state.amps[f"lamp {lamp}"] = amps
    cabinet.report_current(f"lamp {lamp}")


def _set_battery(cabinet: Cabinet, battery: str, volts: float) -> None:
    cabinet.state.volts[battery] = volts
    cabinet.report_battery(battery)
