// Where replay gets its history: from the server, or from the data inside an offline replay.
"use strict";

class ServerHistory {
  #diagrams = new Map();

  async reelAround(time) {
    return new Reel(await (await fetchOrFail(settings.reelUrl, { at: time })).json());
  }

  async overview(start, end, names) {
    const query = [["start", start], ["end", end], ...names.map((name) => ["element", name])];
    return (await fetchOrFail(settings.overviewUrl, query)).json();
  }

  async explanation({ time, why }) {
    return (await (await fetchOrFail(settings.whyUrl, { at: time })).json())[why];
  }

  async diagram(position) {
    if (!this.#diagrams.has(position)) {
      this.#diagrams.set(position, await (await fetchOrFail(linkTo("diagram", position))).text());
    }
    return this.#diagrams.get(position);
  }
}

class RecordedHistory {
  #reel = new Reel(settings.reel);

  async reelAround() {
    return this.#reel;
  }

  async overview(start, end, names) {
    const reel = this.#reel;
    const changes = [...reel.states, ...reel.events].filter((each) => each.kind && each.time <= end);
    const trace = (name) => ({ states: changes.filter((each) => each.element === name), until: end });
    return {
      faults: reel.faults,
      faultsUntil: end,
      gaps: [...reel.gaps, { start: -Infinity, end: reel.start, elements: names }],
      present: reel.end,
      traces: Object.fromEntries(names.map((name) => [name, trace(name)])),
    };
  }

  async explanation({ why }) {
    return settings.explanations[why];
  }

  async diagram(position) {
    return settings.diagrams[position];
  }
}

// A stretch of history: the states at its start and every event up to its end. Replay needs no
// signalling logic, as each state event carries the whole state of its element.
class Reel {
  #folded = { count: Infinity, states: null };

  constructor(message) {
    Object.assign(this, message);
  }

  holds(time) {
    return this.start <= time && time <= this.end;
  }

  // How many events have happened by the end of this millisecond.
  countAt(time) {
    let [low, high] = [0, this.events.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.events[middle].time <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  // The events in which an element's state word or its health changes.
  changes() {
    const before = new Map(this.states.map(({ element, data }) => [element, data.state]));
    return this.events.filter(({ element, data, tone }) => {
      if (!data) return element && ["fault", "disturbance", "cleared"].includes(tone);
      const was = before.get(element);
      before.set(element, data.state);
      return was !== data.state;
    });
  }

  planAt(time) {
    return (this.plans.findLast((plan) => plan.since <= time) ?? this.plans[0])?.position ?? null;
  }

  // `count` can stop short of `time`, between events that share a millisecond.
  picture(time, count) {
    if (count < this.#folded.count) {
      this.#folded = { count: 0, states: new Map(this.states.map((each) => [each.element, each])) };
    }
    for (const event of this.events.slice(this.#folded.count, count)) {
      if (event.kind) this.#folded.states.set(event.element, event);
    }
    this.#folded.count = count;
    const open = this.faults.filter(({ start, end }) => start <= time && time < (end ?? Infinity));
    const gaps = this.gaps.filter(({ start, end }) => start < time && time < end);
    return new Picture(time, this.#folded.states, open, gaps);
  }
}
