// The edits that put joints, signals, derailers and crossings on the track.
import { Refusal } from "./drawing.mjs";
import { dot, heading, least, length, plus, rightOf, rounded, TINY } from "./geometry.mjs";
import { nodeOnTrack } from "./track.mjs";

// A road crosses up to four tracks that are drawn next to each other.
const MOST_TRACKS = 4;
const TRACK_SPACING = 2;

// Cuts plain track at a spot. `cut` is "joint", or "division" where the section may go on.
export function cutAt(drawing, spot, cut) {
  const node = nodeOnTrack(drawing, spot);
  if (!node) throw new Refusal("needsTrack");
  if (drawing.degree(node) !== 2 && !node.link) throw new Refusal("needsPlain");
  for (const each of [node, drawing.nodes.get(node.link)]) if (each && each.cut !== "joint") each.cut = cut;
  return node;
}

// The edge by which a train comes to a node when it goes a certain way.
const edgeBehind = (drawing, node, way) => least(drawing.edgesAt(node), (edge) => dot(drawing.headingFrom(node, edge), way));

// The way that a signal's trains go.
export function wayOf(drawing, signal) {
  const node = drawing.nodes.get(signal.node);
  return heading(drawing.far(drawing.edges.get(signal.edge), node), node);
}

// Puts a signal, or a new one, at a spot. A distant signal and a main one can share a joint.
export function placeSignal(drawing, spot, way, moved) {
  const node = cutAt(drawing, spot, moved?.kind === "distant" ? "division" : "joint");
  const place = { node: node.id, edge: edgeBehind(drawing, node, way).id };
  if (moved) return Object.assign(moved, place);
  const there = [...drawing.signals.values()].filter((each) => each.node === place.node && each.edge === place.edge);
  if (there.length > 1) throw new Refusal("taken");
  const kind = there.some((each) => each.kind !== "distant") ? "distant" : "main";
  return drawing.add("signals", { kind, name: "", unnamed: true, setback_m: 0, ...place });
}

// Puts a derailer, or a new one, at a spot. It derails what moves toward the nearer junction.
export function placeDerailer(drawing, spot, moved) {
  const node = cutAt(drawing, spot, "division");
  if ([...drawing.derailers.values()].some((each) => each.node === node.id && each !== moved)) throw new Refusal("taken");
  const toJunction = (first) => {
    let [at, edge, far] = [node, first, 0];
    for (;;) {
      const { nodes, edges } = drawing.stretchFrom(at, edge);
      [at, far] = [nodes.at(-1), far + length(nodes)];
      if (drawing.degree(at) > 2) return far;
      if (drawing.degree(at) === 1 || at === node) return 1e6 - far;
      edge = drawing.edgesAt(at).find((each) => each !== edges.at(-1));
    }
  };
  const place = { node: node.id, edge: least(drawing.edgesAt(node), toJunction).id };
  return moved ? Object.assign(moved, place) : drawing.add("derailers", { name: "", unnamed: true, worked: "machine", ...place });
}

export function turnRound(drawing, part) {
  const node = drawing.nodes.get(drawing.nodes.get(part.node).link ?? part.node);
  const other = drawing.edgesAt(node).find((edge) => edge.id !== part.edge);
  if (!other) throw new Refusal("needsPlain");
  Object.assign(part, { node: node.id, edge: other.id });
}

// Where a road through a spot meets its track and those that run beside that, by their sections.
export function roadThrough(drawing, spot) {
  const first = drawing.edgeNear(spot, TINY);
  if (!first) return new Map();
  const along = heading(...drawing.segment(first));
  const spots = new Map([[first.section, spot]]);
  const isBeside = (edge) => !spots.has(edge.section) && Math.abs(dot(heading(...drawing.segment(edge)), along)) > 0.99;
  for (const step of [-TRACK_SPACING, TRACK_SPACING]) {
    for (let count = 1; spots.size < MOST_TRACKS; count++) {
      const next = plus(spot, rightOf(along), step * count);
      const edge = drawing.edgeNear(next, TINY, isBeside);
      if (!edge) break;
      spots.set(edge.section, next);
    }
  }
  return new Map([...spots].toSorted(([, a], [, b]) => a.y - b.y));
}

// Puts a crossing, or a new one, at a spot. A track whose island stays the same keeps all that is known of it.
export function placeCrossing(drawing, spot, moved) {
  const islands = roadThrough(drawing, spot);
  if (!islands.size) throw new Refusal("needsTrack");
  const fresh = { name: "", unnamed: true, entry: { kind: "semi_automatic", tracks: {}, barriers: { pairs: 1 } } };
  const crossing = moved ?? drawing.add("crossings", fresh);
  const before = Object.entries(crossing.entry.tracks);
  const isOver = (track, island) =>
    track.island ? track.island === island : track.approaches.some((side) => (side.sections?.at(-1) ?? side) === island);
  const kept = new Map([...islands.keys()].map((island) => [island, before.find(([, track]) => isOver(track, island))]));
  const free = ["1", "2", "3", "4"].filter((name) => ![...kept.values()].some((each) => each?.[0] === name));
  [crossing.entry.tracks, crossing.road] = [{}, {}];
  for (const [island, place] of islands) {
    const [name, track] = kept.get(island) ?? [free.shift(), { island, approaches: [] }];
    crossing.entry.tracks[name] = track;
    crossing.road[name] = Object.values(rounded(place));
  }
  giveApproaches(drawing, crossing);
  return crossing;
}

export const isAutomatic = (crossing) => ["automatic", "control_signals"].includes(crossing.entry.kind);

// Trains switch an automatic crossing on in the sections next to its island, unless it has its own.
export function giveApproaches(drawing, crossing, { afresh = false } = {}) {
  for (const track of isAutomatic(crossing) ? Object.values(crossing.entry.tracks) : []) {
    if (!track.island || (track.approaches.length && !afresh)) continue;
    const own = [...drawing.edges.values()].filter((edge) => edge.section === track.island);
    const joints = own.flatMap((edge) => drawing.segment(edge)).toSorted((a, b) => a.x - b.x);
    const sections = new Set(joints.flatMap((node) => drawing.edgesAt(node)).map((edge) => edge.section));
    sections.delete(track.island);
    track.approaches = [...sections].slice(0, 2);
  }
}
