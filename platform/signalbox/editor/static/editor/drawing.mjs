// The drawing: straight edges between nodes, and the parts of a sketch that lie on them.
//
// A node's kind follows from its edges: one makes an end, three a point, and four a diamond or a
// slip. With two it is a bend, unless its `cut` is "joint" (between sections) or "division"
// (between pieces of one section). An end with a `link` goes on at another end, drawn elsewhere.
// An edge names its `piece` and `section`. A signal stands at a `node` for trains that come by an
// `edge`; a derailer lies at a `node` on its `edge`.
import { distance, distanceTo, heading, least, length, poseAt, rounded } from "./geometry.mjs";

export const GROUPS = ["pieces", "sections", "signals", "derailers", "crossings"];
const TABLES = ["nodes", "edges", ...GROUPS];

// An edit that cannot be made. Its message is the key of the words that say why.
export class Refusal extends Error {}

export class Drawing {
  #edgesAt = null;

  // `data` is what toJSON gave, and is not copied.
  constructor(data) {
    for (const table of TABLES) this[table] = new Map((data[table] ?? []).map((each) => [each.id, each]));
    this.site = data.site;
    this.lastId = data.lastId ?? 0;
  }

  toJSON() {
    const tables = TABLES.map((table) => [table, [...this[table].values()]]);
    return { ...Object.fromEntries(tables), site: this.site, lastId: this.lastId };
  }

  add(table, members) {
    const part = { ...members, id: ` ${++this.lastId}` };
    this[table].set(part.id, part);
    if (table === "edges") this.#edgesAt = null;
    return part;
  }

  addNode(spot) {
    return this.add("nodes", rounded(spot));
  }

  removeEdge(edge) {
    this.edges.delete(edge.id);
    this.#edgesAt = null;
  }

  // Moves one end of an edge to another node.
  reattach(edge, from, to) {
    edge[edge.a === from.id ? "a" : "b"] = to.id;
    this.#edgesAt = null;
  }

  edgesAt(node) {
    if (!this.#edgesAt) {
      this.#edgesAt = new Map();
      for (const edge of this.edges.values()) {
        for (const id of [edge.a, edge.b]) this.#edgesAt.set(id, [...(this.#edgesAt.get(id) ?? []), edge]);
      }
    }
    return this.#edgesAt.get(node.id) ?? [];
  }

  degree(node) {
    return this.edgesAt(node).length;
  }

  segment(edge) {
    return [this.nodes.get(edge.a), this.nodes.get(edge.b)];
  }

  far(edge, node) {
    return this.nodes.get(edge.a === node.id ? edge.b : edge.a);
  }

  headingFrom(node, edge) {
    return heading(node, this.far(edge, node));
  }

  get equipment() {
    return [...this.signals.values(), ...this.derailers.values()];
  }

  equipmentAt(node) {
    return this.equipment.filter((each) => each.node === node.id);
  }

  nodeNear(spot, reach, accept = () => true) {
    const near = [...this.nodes.values()].filter((node) => distance(node, spot) < reach && accept(node));
    return least(near, (node) => distance(node, spot));
  }

  edgeNear(spot, reach, accept = () => true) {
    const away = (edge) => distanceTo(this.segment(edge), spot);
    return least([...this.edges.values()].filter((edge) => away(edge) < reach && accept(edge)), away);
  }

  // Puts a bend into an edge.
  split(edge, spot) {
    const [, last] = this.segment(edge);
    const node = this.addNode(spot);
    const second = this.add("edges", { ...edge, a: node.id });
    this.reattach(edge, last, node);
    this.#replaceAt(last, edge, second);
    return node;
  }

  // Takes a bend out, and returns the edge that is left.
  straighten(bend) {
    const [kept, gone] = this.edgesAt(bend);
    const far = this.far(gone, bend);
    this.#replaceAt(far, gone, kept);
    this.removeEdge(gone);
    this.reattach(kept, bend, far);
    this.nodes.delete(bend.id);
    return kept;
  }

  #replaceAt(node, former, edge) {
    for (const each of this.equipmentAt(node)) if (each.edge === former.id) each.edge = edge.id;
    for (const port of Object.keys(node.ports ?? {})) if (node.ports[port] === former.id) node.ports[port] = edge.id;
  }

  isBend(node) {
    return this.degree(node) === 2 && !node.cut;
  }

  // The track from a node along an edge, up to the next node that is more than a bend.
  stretchFrom(start, first) {
    const [nodes, edges] = [[start, this.far(first, start)], [first]];
    while (this.isBend(nodes.at(-1)) && nodes.at(-1) !== start) {
      edges.push(this.edgesAt(nodes.at(-1)).find((edge) => edge !== edges.at(-1)));
      nodes.push(this.far(edges.at(-1), nodes.at(-1)));
    }
    return { nodes, edges };
  }

  // The whole stretch that an edge lies in, in the edge's own direction.
  stretchOf(edge) {
    const back = this.stretchFrom(this.nodes.get(edge.b), edge);
    return this.stretchFrom(back.nodes.at(-1), back.edges.at(-1));
  }

  // The track as a layout has it. Each piece has its junction's `node` if any, the `edges` that are
  // wholly its own, and `ends` by port: { way, node, edge, meets }. Ends that meet share `meets`.
  layOut() {
    const [pieces, seen] = [[], new Set()];
    for (const node of this.nodes.values()) {
      if (this.degree(node) < 3) continue;
      const piece = { node, edges: [], ends: {} };
      for (const [port, id] of Object.entries(node.ports)) {
        const stretch = this.stretchFrom(node, this.edges.get(id));
        for (const edge of stretch.edges) seen.add(edge);
        if (this.degree(stretch.nodes.at(-1)) > 2) {
          // Two junctions with no joint between them meet half way.
          const [way] = poseAt(stretch.nodes, length(stretch.nodes) / 2).parts;
          piece.ends[port] = { way, meets: `in ${stretch.edges.map((edge) => edge.id).toSorted()[0]}` };
        } else {
          piece.ends[port] = endOf(stretch);
          piece.edges.push(...stretch.edges);
        }
      }
      pieces.push(piece);
    }
    for (const first of this.edges.values()) {
      if (seen.has(first)) continue;
      const { nodes, edges } = this.stretchOf(first);
      for (const edge of edges) seen.add(edge);
      const back = { nodes: nodes.toReversed(), edges: edges.toReversed() };
      pieces.push({ edges, ends: { a: endOf(back), b: endOf({ nodes, edges }) } });
    }
    return pieces;
  }

  partOf(piece) {
    return this.pieces.get((piece.node ?? piece.edges[0]).piece);
  }

  sectionOf(piece) {
    return this.sections.get((piece.node ? this.edgesAt(piece.node) : piece.edges)[0].section);
  }
}

function endOf({ nodes, edges }) {
  const node = nodes.at(-1);
  return { way: nodes, node, edge: edges.at(-1), meets: [node.id, node.link ?? node.id].toSorted()[0] };
}

// Finds the end of a piece at which a signal or derailer is: { piece, port, way }.
export function endFinder(pieces) {
  const ends = new Map();
  for (const piece of pieces) {
    for (const [port, { node, edge, way }] of Object.entries(piece.ends)) {
      if (node) ends.set(node.id + edge.id, { piece, port, way });
    }
  }
  return ({ node, edge }) => ends.get(node + edge);
}

export const isWorked = (part) => part.kind === "point" || part.kind.endsWith("slip");
