// Turns the server's sketch (see sketch.py) into a drawing, and a drawing into a sketch.
import { Drawing, endFinder } from "./drawing.mjs";
import { distance, pairs, rounded, TINY } from "./geometry.mjs";

const spotOf = ([x, y]) => ({ x, y });
const positionOf = (spot) => Object.values(rounded(spot));
const keyOf = ({ piece, port }) => `${port} ${piece}`;

export function drawingOf(sketch) {
  const { pieces, sections, signals, derailers, crossings, ...site } = structuredClone(sketch);
  const drawing = new Drawing({ site, sections, crossings });
  const sectionOf = new Map(pieces.map((piece) => [piece.id, piece.section]));
  // The node and edge at each end of a piece.
  const places = new Map();

  function endNode(section, beyond, spot) {
    if (beyond.to === "boundary") return Object.assign(drawing.addNode(spot), { end: beyond });
    const met = drawing.nodes.get(places.get(keyOf(beyond))?.node);
    if (met && distance(met, spot) < TINY) return met;
    const node = drawing.addNode(spot);
    node.cut = sectionOf.get(beyond.piece) === section ? "division" : "joint";
    if (met) [node.link, met.link] = [met.id, node.id];
    return node;
  }

  for (const { ends, ways, section, ...part } of pieces) {
    drawing.pieces.set(part.id, part);
    const place = (port) => {
      const node = endNode(section, ends[port], spotOf(ways[port].at(-1)));
      places.set(keyOf({ piece: part.id, port }), { node: node.id });
      return node;
    };
    const noteEdge = (port, edge) => (places.get(keyOf({ piece: part.id, port })).edge = edge.id);
    const lay = (start, port) => {
      const bends = ways[port].slice(1, -1).map((position) => drawing.addNode(spotOf(position)));
      const edges = pairs([start, ...bends, place(port)]).map(([a, b]) =>
        drawing.add("edges", { a: a.id, b: b.id, piece: part.id, section }),
      );
      noteEdge(port, edges.at(-1));
      return edges[0];
    };
    if (part.kind === "plain") noteEdge("a", lay(place("a"), "b"));
    else {
      const centre = drawing.addNode(spotOf(Object.values(ways)[0][0]));
      centre.piece = part.id;
      centre.ports = Object.fromEntries(Object.keys(ends).map((port) => [port, lay(centre, port).id]));
    }
  }
  for (const [group, parts] of Object.entries({ signals, derailers })) {
    for (const { at, ...part } of parts) drawing[group].set(part.id, { ...part, ...places.get(keyOf(at)) });
  }
  return drawing;
}

export function sketchOf(drawing) {
  const pieces = drawing.layOut();
  const meetings = new Map();
  for (const piece of pieces) {
    for (const [port, end] of Object.entries(piece.ends)) {
      const named = { to: "piece", piece: drawing.partOf(piece).id, port };
      meetings.set(end.meets, [...(meetings.get(end.meets) ?? []), { end, named }]);
    }
  }
  const beyond = (end) =>
    meetings.get(end.meets).find((other) => other.end !== end)?.named ??
    end.node.end ?? { to: "boundary", kind: "open" };
  const byPort = (piece, value) => Object.fromEntries(Object.entries(piece.ends).map(([port, end]) => [port, value(end)]));
  const endAt = endFinder(pieces);
  const placed = (part) => {
    const { piece, port } = endAt(part);
    return { ...part, at: { to: "piece", piece: drawing.partOf(piece).id, port } };
  };
  return {
    ...drawing.site,
    pieces: pieces.map((piece) => ({
      ...drawing.partOf(piece),
      section: drawing.sectionOf(piece).id,
      ends: byPort(piece, beyond),
      ways: byPort(piece, (end) => end.way.map(positionOf)),
    })),
    sections: [...drawing.sections.values()],
    signals: [...drawing.signals.values()].map(placed),
    derailers: [...drawing.derailers.values()].map(placed),
    crossings: [...drawing.crossings.values()],
  };
}
