// Keeps the keyboard's place when the page is loaded again, or a script redraws a part of it.
import { isPosted, keyOf, stored } from "./controls.mjs";

const FOCUSABLE = "main :is(a[href], input, select, textarea, button, summary)";
const alike = (key) => [...document.querySelectorAll(FOCUSABLE)].filter((each) => keyOf(each) === key);

function placeOf(node) {
  const key = keyOf(node);
  return { key, index: alike(key).indexOf(node), caret: [node.selectionStart, node.selectionEnd] };
}

function goTo({ key, index, caret }) {
  const node = alike(key)[index];
  if (!node || document.activeElement !== document.body) return;
  for (let fold = node.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open ||= !node.matches("summary");
  }
  node.focus({ preventScroll: true });
  if (typeof node.selectionStart === "number" && caret[0] !== null) node.setSelectionRange(...caret);
}

export function keepFocus() {
  const left = stored.get("focus");
  if (left?.path === location.pathname) goTo(left);
  addEventListener("pagehide", () => {
    const node = document.activeElement;
    // Not a button that acts: a key that is still held down would press it again.
    const acts = node.type === "submit" && isPosted(node.form);
    const isKept = node.form && !acts && !node.closest("[data-no-draft], dialog");
    stored.set("focus", isKept ? { ...placeOf(node), path: location.pathname } : null);
  });

  let focused = null;
  addEventListener("focusin", ({ target }) => {
    focused = target.matches(FOCUSABLE) ? { node: target, place: placeOf(target) } : null;
  });
  // Removing a node also takes the focus from it, so look only once the script has finished.
  addEventListener("focusout", ({ target }) =>
    setTimeout(() => {
      if (focused?.node === target && document.activeElement !== target) focused = null;
    }),
  );
  new MutationObserver(() => {
    if (focused && !focused.node.isConnected) goTo(focused.place);
  }).observe(document.querySelector("main"), { childList: true, subtree: true });
}
