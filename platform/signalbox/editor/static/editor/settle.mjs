// After an edit, works out again which pieces and sections the track makes, and keeps what is known of each.
import { GROUPS, isWorked } from "./drawing.mjs";
import { distance, dot, least, nearestOn, rounded, TINY } from "./geometry.mjs";

const PREFIXES = { pieces: "", sections: "T", signals: "S", derailers: "K", crossings: "X" };

// `logged` are the names in the log. No name that is made up may be one, or it would show that element's states.
export function settle(drawing, logged) {
  settleNodes(drawing);
  settleSections(drawing);
  settlePieces(drawing);
  settleBends(drawing);
  settleRoads(drawing);
  settleNames(drawing, logged);
}

// The ports of a junction, by how its edges lie, or nothing if they make no junction.
export function portsOf(drawing, node) {
  const edges = drawing.edgesAt(node);
  const alike = (a, b) => dot(drawing.headingFrom(node, a), drawing.headingFrom(node, b));
  const others = (...some) => edges.filter((edge) => !some.includes(edge));
  if (edges.length === 3) {
    const tip = least(edges, (edge) => -alike(...others(edge)));
    const normal = least(others(tip), (edge) => alike(tip, edge));
    return { tip: tip.id, normal: normal.id, reverse: others(tip, normal)[0].id };
  }
  if (edges.length !== 4) return null;
  const a1 = least(edges, (edge) => drawing.headingFrom(node, edge).x);
  const b1 = least(others(a1), (edge) => alike(a1, edge));
  const b2 = least(others(a1, b1), (edge) => alike(a1, edge));
  const [a2] = others(a1, b1, b2);
  return alike(a2, b2) < -0.3 ? { a1: a1.id, a2: a2.id, b1: b1.id, b2: b2.id } : null;
}

function settleNodes(drawing) {
  for (const node of drawing.nodes.values()) if (!drawing.degree(node)) drawing.nodes.delete(node.id);
  for (const parts of [drawing.signals, drawing.derailers]) {
    for (const { id, node, edge } of parts.values()) {
      if (!drawing.nodes.has(node) || !drawing.edges.has(edge)) parts.delete(id);
    }
  }
  for (const node of drawing.nodes.values()) {
    const edges = drawing.edgesAt(node);
    if (!drawing.nodes.has(node.link)) delete node.link;
    if (edges.length > 1) delete node.end;
    else if (node.cut && !node.link && !drawing.equipmentAt(node).length) delete node.cut;
    const ports = Object.values(node.ports ?? {});
    if (ports.length !== edges.length) delete node.piece;
    if (edges.length < 3) delete node.ports;
    else if (!edges.every((edge) => ports.includes(edge.id)) || !node.piece) node.ports = portsOf(drawing, node);
  }
  // A ring needs a place where its piece begins and ends.
  const seen = new Set();
  for (const edge of drawing.edges.values()) {
    if (seen.has(edge)) continue;
    const { nodes, edges } = drawing.stretchOf(edge);
    for (const each of edges) seen.add(each);
    if (drawing.isBend(nodes[0])) nodes[0].cut = "division";
  }
}

// Each group of edges with the ids that they carry in `member`, and how much track carries each,
// in the order in which groups may claim an id.
function claims(drawing, groups, member, bonus = () => 0) {
  const found = groups.flatMap((group) => {
    const sizes = new Map();
    for (const edge of group.edges.filter((each) => each[member])) {
      sizes.set(edge[member], (sizes.get(edge[member]) ?? 0) + distance(...drawing.segment(edge)));
    }
    return [...sizes].map(([id, size]) => ({ group, id, size: size + bonus(id) }));
  });
  return found.toSorted((a, b) => b.size - a.size);
}

function settleSections(drawing) {
  const [groups, seen] = [[], new Set()];
  for (const first of drawing.edges.values()) {
    if (seen.has(first)) continue;
    const edges = new Set([first]);
    for (const edge of edges) {
      seen.add(edge);
      for (const node of drawing.segment(edge).filter((each) => each.cut !== "joint")) {
        for (const next of drawing.edgesAt(drawing.nodes.get(node.link) ?? node)) edges.add(next);
      }
    }
    groups.push({ edges: [...edges] });
  }
  // Where two sections become one, a name that somebody gave outlasts one that was made up.
  const ranked = claims(drawing, groups, "section", (id) => (drawing.sections.get(id).unnamed ? 0 : 1e6));
  const taken = new Set();
  for (const { group, id } of ranked) {
    group.parent ??= drawing.sections.get(id);
    if (!group.id && !taken.has(id)) taken.add((group.id = id));
  }
  for (const id of drawing.sections.keys()) if (!taken.has(id)) drawing.sections.delete(id);
  const usual = { use: "running", detection: drawing.site.rest.settings.detection_kind, detected: true, station: "" };
  for (const group of groups) {
    group.id ??= drawing.add("sections", { ...usual, ...group.parent, name: "", unnamed: true }).id;
    for (const edge of group.edges) edge.section = group.id;
  }
}

// A piece that was cut or joined to another has no known length any more.
function settlePieces(drawing) {
  const pieces = drawing.layOut();
  const ranked = claims(drawing, pieces, "piece");
  const ids = new Map(pieces.filter((piece) => piece.node?.piece).map((piece) => [piece, piece.node.piece]));
  const taken = new Set(ids.values());
  for (const { group, id } of ranked) {
    group.parent ??= drawing.pieces.get(id);
    if (!group.node && !ids.has(group) && !taken.has(id) && drawing.pieces.get(id).kind === "plain") {
      ids.set(group, id);
      taken.add(id);
    }
  }
  for (const { group, id } of ranked.filter((claim) => ids.get(claim.group) !== claim.id)) {
    for (const part of [id, ids.get(group)].map((each) => drawing.pieces.get(each))) if (part) part.length_m = null;
  }
  for (const id of drawing.pieces.keys()) if (!taken.has(id)) drawing.pieces.delete(id);
  for (const edge of drawing.edges.values()) delete edge.piece;
  for (const piece of pieces) {
    const kind = ["plain", "point", "diamond"][Object.keys(piece.ends).length - 2];
    const fresh = { kind, name: "", unnamed: true, length_m: null, worked: "machine", speed_kmh: piece.parent?.speed_kmh };
    const id = ids.get(piece) ?? drawing.add("pieces", fresh).id;
    for (const each of [...piece.edges, piece.node].filter(Boolean)) each.piece = id;
  }
}

// A bend that does not bend would only be in the way of what is dragged along the track.
function settleBends(drawing) {
  for (const node of drawing.nodes.values()) {
    const headings = drawing.isBend(node) && drawing.edgesAt(node).map((edge) => drawing.headingFrom(node, edge));
    if (headings && dot(...headings) < 1e-9 - 1) drawing.straighten(node);
  }
}

// A road stays on its island. Where a new joint divides that, the part under the road is the island.
function settleRoads(drawing) {
  for (const crossing of drawing.crossings.values()) {
    for (const [name, track] of Object.entries(crossing.entry.tracks)) {
      const spot = { x: crossing.road[name][0], y: crossing.road[name][1] };
      const sections = track.island ? [track.island] : track.approaches.map((side) => side.sections?.at(-1) ?? side);
      const isOwn = (edge) => sections.includes(edge.section);
      const edge = drawing.edgeNear(spot, TINY, isOwn) ?? drawing.edgeNear(spot, TINY) ?? drawing.edgeNear(spot, Infinity, isOwn);
      if (edge) {
        crossing.road[name] = Object.values(rounded(nearestOn(drawing.segment(edge), spot)));
        track.island &&= edge.section;
      } else {
        delete crossing.entry.tracks[name];
        delete crossing.road[name];
      }
    }
    if (!Object.keys(crossing.road).length) drawing.crossings.delete(crossing.id);
  }
}

export const namedParts = (drawing) =>
  GROUPS.flatMap((group) =>
    [...drawing[group].values()].filter((part) => group !== "pieces" || isWorked(part)).map((part) => ({ group, part })),
  );

// Makes up a name for each element that has none. Such a name gives way to one that is typed.
function settleNames(drawing, logged) {
  const parts = namedParts(drawing);
  const taken = new Set(parts.filter(({ part }) => !part.unnamed).map(({ part }) => part.name));
  const nameless = parts.filter(({ part }) => part.unnamed && (!part.name || taken.has(part.name)));
  for (const name of [...parts.map(({ part }) => part.name), ...logged]) taken.add(name);
  for (const { group, part } of nameless) {
    let number = 1;
    while (taken.has(PREFIXES[group] + number)) number += 1;
    taken.add((part.name = PREFIXES[group] + number));
  }
}
