// The railway at one instant: each element's last state, the open faults, and what nobody observed.
"use strict";

const severityAt = (fault, time) =>
  fault.downFrom !== null && fault.downFrom <= time ? "fault" : "disturbance";
const stateName = (kind, state) => lookUp(lookUp(words.states, kind), state) ?? String(state ?? "");
const kindName = (kind) => lookUp(words.kinds, kind) ?? "";
const listOf = (value) => (Array.isArray(value) ? value : []);

// H5: without its link, nothing of a crossing is known but what the station itself holds.
function seenFromStation(data) {
  if (data?.link !== false) return data;
  const { link, locked, held_by, blocked, testing } = data;
  return { state: "unknown", link, locked, held_by, blocked, testing };
}

class Picture {
  // `states` maps names to their last state events; `faults` and `gaps` are those in force.
  constructor(time, states, faults, gaps) {
    this.states = states;
    this.faults = faults.map((fault) => ({ ...fault, severity: severityAt(fault, time) }));
    this.unobserved = new Set(gaps.flatMap((gap) => gap.elements));
    this.health = new Map();
    for (const { element, severity } of this.faults) {
      if (this.health.get(element) !== "fault") this.health.set(element, severity);
    }
  }

  // The data of an element's state, or nothing if it is unknown.
  dataOf(name) {
    return this.unobserved.has(name) ? undefined : seenFromStation(this.states.get(name)?.data);
  }

  ofKind(kind) {
    return [...this.states.values()].filter((state) => state.kind === kind);
  }

  get routes() {
    return this.ofKind("route").filter(({ data }) => data.state !== "free");
  }

  // An element's whole state in words, for those who cannot see or do not know the symbols.
  describe(name) {
    const last = this.states.get(name);
    const faults = this.faults.filter(({ element }) => element === name);
    const told = last ? describeState(last).join(", ") : words.unknown;
    const heard = last && this.unobserved.has(name);
    return [
      heard ? `${words.unobserved}; ${fillIn(words.lastHeard, { state: told })}` : told,
      ...faults.map((fault) => `${words.severities[fault.severity]}: ${fault.name}`),
    ].join(" · ");
  }
}

function describeState({ kind, data: reported }) {
  const data = seenFromStation(reported);
  const holders = listOf(data.held_by).join(", ");
  return [
    data.link === false ? words.unknown : stateName(kind, data.state),
    data.obstacle && words.obstacle,
    holders ? fillIn(words.heldBy, { holders }) : data.locked && kind !== "route" && words.locked,
    data.toward && fillIn(words.toward, { station: data.toward }),
    lookUp(words.consents, data.consent),
    lookUp(words.lights, data.lights),
    data.train && fillIn(words.train, { number: data.train }),
    data.local && words.local,
    data.announced && words.announced,
    data.blocked && words.blocked,
  ].filter(Boolean);
}
