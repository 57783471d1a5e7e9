"""Plants one pattern, or none, in simulated stations, and counts how often the search finds it.

A station has a timetable with delays, four points, six track relays, rain that falls mostly at
night and in wet spells, a temperature with a daily cycle and a trend, and some unrelated channels.
Every fault also has what misleads: repeats within minutes, bad spells of some days, a signal that
it puts to Stop, and a share of occurrences that have nothing to do with the pattern.
"""

import argparse
import os
import time
from collections import Counter
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import django
import numpy as np

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lineside.settings")
django.setup()

from diagnostics.chart.channels import Channel  # noqa: E402
from diagnostics.chart.spans import SpanSet  # noqa: E402
from diagnostics.chart.traces import ReadingTrace, StateTrace  # noqa: E402
from diagnostics.patterns import candidates  # noqa: E402
from diagnostics.patterns.leads import Lead, Record, find_leads  # noqa: E402
from diagnostics.patterns.moments import LocalTime  # noqa: E402

KINDS = ("hour", "weather", "train", "neighbour", "none")
SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
ZONE = ZoneInfo("Europe/Belgrade")
# Midnight on 2 March 2026 there, so that most periods hold the change to summer time.
START = 1_772_406_000_000
SAMPLE = 10 * MINUTE
RAIN, TEMPERATURE = Channel.reading("", "rain"), Channel.reading("", "temperature")
OWN = Channel.state("contact", "T3")


def pulses(starts, lengths, rest, active):
    """The trace of something that leaves its rest at each start."""
    lengths = np.broadcast_to(lengths, np.shape(starts))
    spans = SpanSet(zip(map(int, starts), map(int, starts + lengths), strict=True))
    times = np.concatenate([[START], spans.edges[spans.edges.searchsorted(START) // 2 * 2 :]])
    codes = np.arange(len(times)) % 2
    return StateTrace(np.maximum(times, START), codes, codes * 0, [rest, active], ["logger"])


def wandering(random, count, memory):
    """Noise of unit size that remembers about so many steps."""
    kernel = np.exp(-np.arange(int(5 * memory)) / memory)
    noise = np.convolve(random.normal(size=count + len(kernel) - 1), kernel, "valid")
    return noise / np.sqrt((kernel**2).sum())


@dataclass
class Station:
    random: np.random.Generator
    days: int
    traces: dict = field(default_factory=dict)

    def __post_init__(self):
        self.end = START + self.days * DAY
        self.local = LocalTime(ZONE, (START, self.end))
        self._run_trains()
        self._make_weather()
        for number in range(8):
            count = int(self.days * self.random.choice([0.2, 3, 40]))
            length = self.random.choice([SECOND * 5, 4 * MINUTE, 3 * HOUR])
            self.traces[Channel.state("contact", f"K{number}")] = pulses(
                self.anytime(count), length, "up", "down"
            )

    def anytime(self, count):
        return self.random.integers(START + HOUR, self.end - HOUR, count)

    def _run_trains(self):
        random = self.random
        planned = np.concatenate([random.uniform(5, 23, 52), random.uniform(0.5, 5, 8)]) * HOUR
        runs = random.random((self.days, len(planned))) < 0.93
        day, self.number = np.nonzero(runs)
        due = (START + day * DAY + planned[self.number]).astype(np.int64)
        due -= self.local.offset(due) - HOUR
        self.arrivals = due + random.exponential(3 * MINUTE, len(due)).astype(np.int64)
        pace = random.uniform(12, 30, len(planned))[self.number] * SECOND
        self.on_own = (2 * pace).astype(np.int64)
        for section in range(6):
            entered = self.arrivals + ((section - 3) * pace).astype(np.int64)
            self.traces[Channel.state("contact", f"T{section}")] = pulses(
                entered, self.on_own, "up", "down"
            )
        self.throws = []
        for point in range(4):
            needed = (random.random(len(planned)) < 0.3)[self.number]
            ahead = random.integers(2 * MINUTE, 5 * MINUTE, needed.sum())
            thrown = np.concatenate([self.arrivals[needed] - ahead, self.anytime(5 * self.days)])
            self.throws.append(thrown)
            self.traces[Channel.state("point", str(point))] = pulses(
                thrown, 4 * SECOND, "normal", "moving"
            )
        self.trains = [
            candidates.Train("number", str(number), self._present(self.number == number))
            for number in range(len(planned))
        ]

    def _present(self, chosen):
        starts, ends = self.arrivals[chosen], (self.arrivals + self.on_own)[chosen]
        return SpanSet(zip((starts - 30 * SECOND).tolist(), ends.tolist(), strict=True))

    def _make_weather(self):
        random, times = self.random, np.arange(START, self.end, SAMPLE)
        count, afternoon = len(times), np.cos((times % DAY / DAY - 14 / 24) * 2 * np.pi)
        cloud = wandering(random, count, 24) + 0.5 * wandering(random, count, 200) - 0.4 * afternoon
        rain = np.maximum(cloud - np.quantile(cloud, 0.85), 0) * 4
        trend = np.linspace(0, self.days / 8, count)
        warmth = 8 + trend + 5 * afternoon + 3 * wandering(random, count, 200)
        self.traces[RAIN] = ReadingTrace(times, rain.round(1), "mm/h")
        self.traces[TEMPERATURE] = ReadingTrace(times, warmth.round(1), "°C")
        for number, memory in enumerate((1, 30, 500)):
            level = 24 + wandering(random, count, memory) + number * trend / 4
            self.traces[Channel.reading(f"B{number}", "battery_voltage")] = ReadingTrace(
                times, level
            )


def plant(station, kind, under_trains):
    """The moments at which the fault could come, their weights, and how to know the right lead."""
    random = station.random
    if under_trains:
        moments = station.arrivals + random.integers(2 * SECOND, station.on_own - 2 * SECOND)
    else:
        moments = station.anytime(20_000)
    spells = np.exp(0.7 * wandering(random, station.days + 1, 3))
    if kind == "hour":
        start, length = random.integers(24) * HOUR, random.choice([2, 3, 4]) * HOUR
        true = candidates.Hours(station.local, start, length)
        fits = true.at(moments)[0]

        def is_right(found):
            if not isinstance(found, candidates.Hours):
                return False
            day = np.arange(START, START + DAY, SAMPLE)
            both = (found.at(day)[0] & true.at(day)[0]).sum()
            return 2 * both >= min(found.length_ms, length) / SAMPLE

    elif kind == "weather":
        channel = RAIN if random.random() < 0.7 else TEMPERATURE
        values = station.traces[channel].value_at(moments)
        fits = values > 0 if channel == RAIN else values < np.nanquantile(values, 0.2)

        def is_right(found):
            return isinstance(found, candidates.Level) and found.neighbour.channel == channel

    elif kind == "train":
        number = random.integers(60)
        on_it = station.arrivals + random.integers(2 * SECOND, station.on_own - 2 * SECOND)
        on_it = on_it[station.number == number]
        fits = np.arange(len(moments) + len(on_it)) >= len(moments)
        moments = np.concatenate([moments, on_it])

        def is_right(found):
            return found is station.trains[number]

    elif kind == "neighbour":
        point = random.integers(4)
        thrown = station.throws[point]
        fits = np.arange(len(moments) + len(thrown)) >= len(moments)
        moments = np.concatenate([moments, thrown + random.integers(100, 1800, len(thrown))])

        def is_right(found):
            own = Channel.state("point", str(point))
            return isinstance(found, candidates.OfNeighbour) and found.neighbour.channel == own

    else:
        fits, is_right = np.ones(len(moments), bool), None
    weights = spells[np.clip((moments - START) // DAY, 0, station.days)]
    return moments, weights, fits, is_right


def trial(kind: str, seed: int, days: tuple[int, int], episodes: tuple[int, int]):
    """The leads of one station, and whether the first is the planted one."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    station = Station(random, int(random.integers(days[0], days[1] + 1)))
    under_trains = kind == "train" or (kind != "neighbour" and random.random() < 0.4)
    moments, weights, fits, is_right = plant(station, kind, under_trains)
    count = int(random.integers(episodes[0], episodes[1] + 1))
    stray = round(count * random.uniform(0, 0.2))

    def drawn(chosen, wanted):
        shares = weights[chosen] / weights[chosen].sum()
        return random.choice(moments[chosen], min(wanted, chosen.sum()), False, shares)

    firsts = np.concatenate([drawn(fits, count - stray), drawn(weights > 0, stray)])
    repeats = np.repeat(firsts, random.poisson(1, len(firsts)))
    repeats += random.integers(SECOND, 5 * MINUTE, len(repeats))
    starts = np.unique(np.concatenate([firsts, repeats]))
    starts = starts[(starts > START) & (starts < station.end)]
    traces = dict(station.traces)
    own = traces.pop(OWN)
    traces[Channel.state("signal", "S")] = pulses(starts + 200, 20 * SECOND, "clear", "stop")
    neighbours = [candidates.Neighbour(*each, SpanSet()) for each in traces.items()]
    observed = SpanSet([(START, station.end)])
    record = Record(
        starts, starts + 80, ZONE, observed, {OWN: own}, lambda: neighbours, station.trains
    )
    leads: list[Lead] = list(find_leads(record).leads)
    return leads, bool(leads and is_right and is_right(leads[0].candidate))


def main() -> None:
    parser = argparse.ArgumentParser(prog="make patterns ARGS=", description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="of each kind; twice that of none")
    parser.add_argument("--seed", type=int, default=1000, help="of the first trial")
    parser.add_argument("--days", type=int, nargs=2, default=(21, 90))
    parser.add_argument("--episodes", type=int, nargs=2, default=(20, 40))
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    options = parser.parse_args()
    right = planted = 0
    for kind in options.only:
        trials, counts = options.trials * (2 if kind == "none" else 1), Counter()
        for seed in range(options.seed, options.seed + trials):
            leads, is_first = trial(kind, seed, options.days, options.episodes)
            other = f"{leads[0].candidate.family} first" if leads else "no lead"
            counts["planted first" if is_first else other] += 1
        shares = (f"{name} {count} ({count / trials:.1%})" for name, count in counts.most_common())
        print(f"{kind:<10} of {trials}: {', '.join(shares)}", flush=True)
        if kind != "none":
            right, planted = right + counts["planted first"], planted + trials
    if planted:
        print(f"planted first in all: {right} of {planted} ({right / planted:.1%})")
    print(f"CPU time: {time.process_time():.0f} s")


if __name__ == "__main__":
    main()
