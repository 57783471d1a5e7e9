// What each tool does at the pointer or the cursor, and the ghost that shows it beforehand.
//
// A tool is given the drawing and an aim: { spot, from, turns }. `from` is where a track begins, and
// `turns` counts how often R was pressed. `use` returns what to select.
import { Refusal } from "./drawing.mjs";
import { cutAt, placeCrossing, placeDerailer, placeSignal, roadThrough } from "./equipment.mjs";
import { cross, distance, heading, minus, TINY } from "./geometry.mjs";
import { svg } from "./page.mjs";
import { at, pathData, roadLine, signalPose, stroke, symbol } from "./picture.mjs";
import { snap } from "./selection.mjs";
import { branchFrom, layTrack, lineBetween, toggleBuffer } from "./track.mjs";

// What stands beside the track is aimed at from further away.
const BESIDE = 0.9;
// A pointer that is nearer than this to the middle is on neither side.
const ASTRIDE = 0.12;

// The place on the track that is meant, heading to the right. There may be none.
function poseOnTrack(drawing, spot) {
  const place = snap(drawing, spot, BESIDE);
  const edge = drawing.edgeNear(spot, BESIDE) && drawing.edgeNear(place, TINY);
  return edge && { ...place, heading: heading(...drawing.segment(edge).toSorted((a, b) => a.x - b.x || a.y - b.y)) };
}

// A tool that works only on track. Its two functions are given the pose there, and the aim.
const onTrack = (ghost, use) => ({
  ghost(drawing, aim) {
    const pose = poseOnTrack(drawing, aim.spot);
    return pose ? ghost(drawing, pose, aim) : [];
  },
  use(drawing, aim) {
    const pose = poseOnTrack(drawing, aim.spot);
    if (!pose) throw new Refusal("needsTrack");
    return use(drawing, pose, aim);
  },
});

function facing(pose, { spot, turns }) {
  const isAbove = cross(pose.heading, minus(spot, pose)) < -ASTRIDE;
  const sign = isAbove === Boolean(turns % 2) ? 1 : -1;
  return { ...pose, heading: { x: pose.heading.x * sign, y: pose.heading.y * sign } };
}

function branch(pose, { spot, turns }) {
  const way = { x: turns % 2 ? -1 : 1, y: (spot.y - pose.y < -ASTRIDE) === turns % 4 > 1 ? 1 : -1 };
  // From a slanting track, the branch is the level one.
  return Math.abs(pose.heading.y) > 0.3 ? [pose, { x: pose.x + 3 * way.x, y: pose.y }] : branchFrom(pose, way);
}

const endNear = (drawing, spot) => drawing.nodeNear(spot, BESIDE, (node) => drawing.degree(node) === 1);

export const TOOLS = {
  track: {
    ghost(drawing, { spot, from }) {
      const to = snap(drawing, spot);
      const line = from && distance(from, to) > TINY ? [stroke(lineBetween(drawing, from, to))] : [];
      return [...line, ...[from, to].filter(Boolean).map((each) => at(each, svg("circle", { class: "band", r: 6 })))];
    },
    use(drawing, { spot, from }) {
      layTrack(drawing, lineBetween(drawing, from, snap(drawing, spot)));
      return null;
    },
  },
  point: onTrack(
    (_, pose, aim) => [stroke(branch(pose, aim))],
    (drawing, pose, aim) => {
      const [node] = layTrack(drawing, branch(pose, aim));
      if (drawing.degree(node) < 3) throw new Refusal("needsPlain");
      return { kind: "node", id: node.id };
    },
  ),
  joint: onTrack(
    (_, pose) => [symbol("joint", pose)],
    (drawing, pose) => ({ kind: "node", id: cutAt(drawing, pose, "joint").id }),
  ),
  signal: onTrack(
    (_, pose, aim) => [symbol("joint", pose), symbol("main", signalPose(facing(pose, aim)))],
    (drawing, pose, aim) => ({ kind: "signal", id: placeSignal(drawing, pose, facing(pose, aim).heading).id }),
  ),
  derailer: onTrack(
    (_, pose) => [symbol("derailer", pose)],
    (drawing, pose) => ({ kind: "derailer", id: placeDerailer(drawing, pose).id }),
  ),
  crossing: onTrack(
    (drawing, pose) => [svg("path", { class: "road", d: pathData(roadLine(drawing, [...roadThrough(drawing, pose).values()])) })],
    (drawing, pose) => ({ kind: "crossing", id: placeCrossing(drawing, pose).id }),
  ),
  buffer: {
    ghost(drawing, { spot }) {
      const node = endNear(drawing, spot);
      return node ? [symbol("buffer", { ...node, heading: heading(drawing.far(drawing.edgesAt(node)[0], node), node) })] : [];
    },
    use(drawing, { spot }) {
      const node = endNear(drawing, spot);
      toggleBuffer(drawing, node);
      return { kind: "node", id: node.id };
    },
  },
};
