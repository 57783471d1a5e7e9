// Works the editor with a mouse, a pen or a finger.
import { Refusal } from "./drawing.mjs";
import { distance, minus, plus, TINY, UNIT_PX } from "./geometry.mjs";
import { byId, svg } from "./page.mjs";
import { pathData } from "./picture.mjs";
import { anchorOf, moveTo, selectionsAt, snap } from "./selection.mjs";

// A press that moves less than this is a click.
const DRAG_PX = 5;

export function listenToPointer(editor) {
  const [frame, sheet] = [byId("frame"), byId("sheet")];
  // What to do when the pointer moves and when it is let go, while it is pressed.
  let gesture = null;

  function spotOf({ x, y }) {
    const point = new DOMPoint(x, y).matrixTransform(sheet.getScreenCTM().inverse());
    return { x: point.x / UNIT_PX, y: point.y / UNIT_PX };
  }

  function move(selection, start) {
    const grip = minus(anchorOf(editor.draft.drawing, selection), start);
    // A place that is refused leaves the selection at the last one that was not.
    let [edit, cell] = [null, ""];
    return {
      drag(spot) {
        const to = plus(spot, grip);
        if (cell === (cell = [Math.round(to.x * 3), Math.round(to.y * 3)].join())) return;
        const next = (drawing) => moveTo(drawing, selection, to);
        try {
          editor.preview(editor.draft.tryOut(next).drawing);
          edit = next;
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
        }
      },
      release: () => edit && editor.edit(edit),
    };
  }

  function band(start) {
    const isInside = (spot) => (node) => (node.x - start.x) * (node.x - spot.x) <= 0 && (node.y - start.y) * (node.y - spot.y) <= 0;
    return {
      drag(spot) {
        const corners = [start, { x: spot.x, y: start.y }, spot, { x: start.x, y: spot.y }];
        byId("ghost").replaceChildren(svg("path", { class: "band", d: `${pathData(corners)}Z` }));
      },
      release(spot) {
        const ids = [...editor.draft.drawing.nodes.values()].filter(isInside(spot)).map((node) => node.id);
        editor.select(ids.length ? { kind: "area", ids } : null);
      },
    };
  }

  // Track is drawn by one drag, or by a click at each end.
  function track(start) {
    const isSecond = Boolean(editor.aim.from);
    editor.aim.from ??= snap(editor.draft.drawing, start);
    return {
      drag: (spot) => editor.aimAt(spot),
      release(spot) {
        if (distance(snap(editor.draft.drawing, spot), editor.aim.from) > TINY) editor.useTool(spot);
        else if (isSecond) editor.aim.from = null;
      },
    };
  }

  // Nothing, where the press is left to the view, which pans.
  function gestureAt(spot, event) {
    if (editor.tool === "track") return track(spot);
    if (editor.tool !== "select") return { drag: (to) => editor.aimAt(to), release: (to) => editor.useTool(to) };
    if (event.shiftKey) return band(spot);
    const [found] = selectionsAt(editor.picture, spot);
    const ids = editor.selection?.ids ?? [];
    const edge = found?.kind === "edge" && editor.draft.drawing.edges.get(found.id);
    if (!ids.includes(edge ? edge.a : (found?.kind === "node" && found.id))) editor.select(found ?? null);
    return found && move(editor.selection, spot);
  }

  sheet.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    frame.removeAttribute("data-keyboard");
    editor.focus();
    gesture = gestureAt(spotOf(event), event);
    if (!gesture) return;
    gesture.press = event;
    event.preventDefault();
    sheet.setPointerCapture(event.pointerId);
  });
  sheet.addEventListener("pointermove", (event) => {
    const spot = spotOf(event);
    if (!gesture) {
      editor.aimAt(spot);
      frame.toggleAttribute("data-over", editor.tool === "select" && selectionsAt(editor.picture, spot).length > 0);
    } else if ((gesture.isDrag ||= distance(event, gesture.press) > DRAG_PX)) {
      scrollToward(frame, event);
      gesture.drag(spot);
    }
  });
  function end(event) {
    if (!gesture) return;
    const { release } = gesture;
    gesture = null;
    if (event.type === "pointerup") release(spotOf(event));
    editor.redraw();
  }
  for (const type of ["pointerup", "pointercancel"]) sheet.addEventListener(type, end);
  frame.addEventListener("keydown", (event) => event.key === "Escape" && end(event));
  sheet.addEventListener("pointerleave", () => byId("ghost").replaceChildren());
  sheet.addEventListener("dblclick", () => editor.tool === "select" && editor.rename());
}

// A drag past the edge of the frame brings more of the grid into sight.
function scrollToward(frame, { x, y }) {
  const { left, top, right, bottom } = frame.getBoundingClientRect();
  const past = (value, low, high) => Math.max(-20, Math.min(20, value - Math.max(low, Math.min(high, value))));
  frame.scrollBy(past(x, left, right), past(y, top, bottom));
}
