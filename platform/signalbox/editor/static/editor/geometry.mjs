// Plane geometry. A spot has x and y in units of the grid, with y downward.
export const UNIT_PX = 36;
// Spots closer than this are one.
export const TINY = 0.02;

export const plus = (a, b, times = 1) => ({ x: a.x + b.x * times, y: a.y + b.y * times });
export const minus = (a, b) => plus(a, b, -1);
export const dot = (a, b) => a.x * b.x + a.y * b.y;
// Positive if b points to the right of a.
export const cross = (a, b) => a.x * b.y - a.y * b.x;
export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
export const between = (a, b, share) => plus(a, minus(b, a), share);
export const rightOf = ({ x, y }) => ({ x: -y, y: x });
export const onGrid = ({ x, y }) => ({ x: Math.round(x), y: Math.round(y) });
export const rounded = ({ x, y }) => ({ x: Number(x.toFixed(3)), y: Number(y.toFixed(3)) });
export const pairs = (list) => list.slice(1).map((each, index) => [list[index], each]);
export const length = (line) => pairs(line).reduce((sum, [a, b]) => sum + distance(a, b), 0);

export function heading(from, to) {
  const size = distance(from, to);
  return size ? { x: (to.x - from.x) / size, y: (to.y - from.y) / size } : { x: 1, y: 0 };
}

// The first item with the lowest score.
export function least(items, score) {
  let [best, lowest] = [undefined, Infinity];
  for (const item of items) {
    const value = score(item);
    if (value < lowest) [best, lowest] = [item, value];
  }
  return best;
}

export function nearestOn([a, b], spot) {
  const along = dot(minus(spot, a), heading(a, b));
  return plus(a, heading(a, b), Math.max(0, Math.min(distance(a, b), along)));
}

export const distanceTo = (segment, spot) => distance(nearestOn(segment, spot), spot);

// Where two segments cross, if they do.
export function crossingOf([a, b], [c, d]) {
  const turn = cross(minus(b, a), minus(d, c));
  if (Math.abs(turn) < 1e-6) return null;
  const spot = between(a, b, cross(minus(c, a), minus(d, c)) / turn);
  return distanceTo([a, b], spot) < TINY && distanceTo([c, d], spot) < TINY ? spot : null;
}

// The spot that far along a line, with the line's heading there, and the line's two parts.
export function poseAt(line, far) {
  let left = far;
  for (const [index, [a, b]] of pairs(line).entries()) {
    if (left <= distance(a, b) || index === line.length - 2) {
      const spot = plus(a, heading(a, b), left);
      const parts = [[...line.slice(0, index + 1), spot], [spot, ...line.slice(index + 1)]];
      return { ...spot, heading: heading(a, b), parts };
    }
    left -= distance(a, b);
  }
  return null;
}

export const poseAtEnd = (line, back = 0) => poseAt(line, length(line) - back);
