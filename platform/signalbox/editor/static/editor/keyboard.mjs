// Works the editor by keys: a cursor on the grid stands in for the pointer.
import { distance, onGrid, plus, TINY } from "./geometry.mjs";
import { byId } from "./page.mjs";
import { anchorOf, moveTo, selectionsAt, snap } from "./selection.mjs";

const ARROWS = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};
// How many steps an arrow looks ahead for a place to which the selection can move.
const MOST_STEPS = 4;

const isSame = (a, b) => a?.kind === b?.kind && a?.id === b?.id;

export function listenToKeys(editor) {
  const frame = byId("frame");
  const tools = new Map([...document.querySelectorAll("button[data-tool]")].map((button) => [button.ariaKeyShortcuts.toLowerCase(), button.dataset.tool]));

  function moveSelection(arrow) {
    const { selection, draft } = editor;
    if (!selection) return;
    const start = anchorOf(draft.drawing, selection);
    const edits = Array.from({ length: MOST_STEPS }, (_, index) => (drawing) => moveTo(drawing, selection, plus(start, arrow, index + 1)));
    editor.edit(edits.find((edit) => editor.allows(edit)) ?? edits[0]);
    if (editor.selection) editor.goTo(editor.selection);
  }

  function press() {
    const { spot, from } = editor.aim;
    if (editor.tool === "select") {
      const found = selectionsAt(editor.picture, spot);
      editor.select(found[(found.findIndex((each) => isSame(each, editor.selection)) + 1) % found.length] ?? null);
    } else if (editor.tool === "track" && (!from || distance(from, spot) < TINY)) {
      editor.aim.from = from ? null : snap(editor.draft.drawing, spot);
      editor.aimAt(spot);
    } else editor.useTool(spot);
  }

  function next(step) {
    const order = editor.picture.elements.toSorted((a, b) => a.spot.x - b.spot.x || a.spot.y - b.spot.y);
    const index = order.findIndex((each) => isSame(each.selection, editor.selection));
    editor.goTo(order.at((index < 0 ? Math.min(step, 0) : index + step) % order.length)?.selection);
  }

  function cancel() {
    if (editor.aim.from) editor.chooseTool(editor.tool);
    else if (editor.tool === "select") editor.select(null);
    else editor.chooseTool("select");
  }

  const actions = new Map([
    ["Enter", press],
    [" ", press],
    ["Escape", cancel],
    ["Delete", () => editor.act("remove")],
    ["Backspace", () => editor.act("remove")],
    ["F2", () => editor.rename()],
    ["r", () => editor.act("turn")],
    ["n", (event) => next(event.shiftKey ? -1 : 1)],
    ["+", () => byId("board").zoomBy("in")],
    ["-", () => byId("board").zoomBy("out")],
    ...[...tools].map(([key, tool]) => [key, () => editor.chooseTool(tool)]),
    ...Object.entries(ARROWS).map(([key, arrow]) => [
      key,
      (event) => (event.shiftKey ? moveSelection(arrow) : editor.moveCursor(plus(onGrid(editor.aim.spot), arrow))),
    ]),
  ]);

  // With Cyrillic letters, a key goes by its place on the keyboard.
  const keyOf = ({ key, code }) => (/^\p{Script=Cyrillic}$/u.test(key) && code.startsWith("Key") ? code[3] : key).replace(/^.$/, (letter) => letter.toLowerCase());

  frame.addEventListener("keydown", (event) => {
    const action = actions.get(keyOf(event));
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (event.key in ARROWS) frame.toggleAttribute("data-keyboard", true);
    action(event);
  });
  frame.addEventListener("keyup", ({ key }) => key === "Tab" && frame.toggleAttribute("data-keyboard", true));
  // A text field has an undo of its own.
  document.addEventListener("keydown", (event) => {
    const key = keyOf(event);
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || event.target.matches("input:not([type=checkbox])")) return;
    event.preventDefault();
    editor.act(key === "y" || event.shiftKey ? "redo" : "undo");
  });
}
