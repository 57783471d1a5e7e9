// Turns a mouse, a wheel and fingers into moves of the chart and of its cursors.
const CLICK_PX = 5;
const ZOOM_PER_PX = 0.004;
const LINE_PX = 30;

export function followGestures(node, chart) {
  // Where each finger is now, and what was under them when the last one came or went.
  const fingers = new Map();
  let grip = null;

  const middle = () => [...fingers.values()].reduce((sum, x) => sum + x, 0) / fingers.size;
  const spread = () => Math.max(Math.max(...fingers.values()) - Math.min(...fingers.values()), 20);
  const takeHold = (more) => {
    const time = chart.start + chart.shareAt(middle()) * chart.length;
    grip = { x: middle(), time, length: chart.length, spread: spread(), ...more };
  };

  node.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    fingers.set(event.pointerId, event.clientX);
    node.setPointerCapture(event.pointerId);
    const cursor = event.target.closest("[data-cursor]")?.dataset.cursor;
    const brief = event.target.closest("[data-brief]")?.dataset.brief;
    takeHold(fingers.size > 1 ? { hasMoved: true } : { cursor, brief });
  });

  node.addEventListener("pointermove", ({ pointerId, pointerType, clientX, clientY }) => {
    if (pointerType === "mouse") chart.point(clientX, clientY);
    if (!fingers.has(pointerId)) return;
    fingers.set(pointerId, clientX);
    grip.hasMoved ||= Math.abs(middle() - grip.x) > CLICK_PX;
    if (!grip.hasMoved) return;
    if (grip.cursor) chart.moveCursor(Number(grip.cursor), clientX, clientY);
    else chart.show(grip.time, chart.shareAt(middle()), (grip.length * grip.spread) / spread());
  });

  const letGo = ({ type, pointerId, clientX, clientY }) => {
    if (!fingers.delete(pointerId)) return;
    if (fingers.size) takeHold({ hasMoved: true });
    else if (grip.hasMoved) {
      if (grip.cursor) chart.measure();
    } else if (type === "pointerup" && grip.brief) chart.showBrief(...grip.brief.split(" ").map(Number));
    else if (type === "pointerup" && chart.shareAt(clientX) >= 0) chart.click(clientX, clientY);
  };
  node.addEventListener("pointerup", letGo);
  node.addEventListener("pointercancel", letGo);
  node.addEventListener("pointerleave", () => chart.point(NaN, NaN));

  const turnWheel = (event) => {
    const share = chart.shareAt(event.clientX);
    // Over the names, the wheel still scrolls the page.
    if (!(share >= 0)) return;
    event.preventDefault();
    const time = chart.timeAt(event.clientX);
    const [across, down] = [event.deltaX, event.deltaY].map((px) => (event.deltaMode ? px * LINE_PX : px));
    if (Math.abs(across) > Math.abs(down)) chart.show(time, share - across / node.clientWidth, chart.length);
    else chart.show(time, share, chart.length * Math.exp(down * ZOOM_PER_PX));
  };
  node.addEventListener("wheel", turnWheel, { passive: false });
}
