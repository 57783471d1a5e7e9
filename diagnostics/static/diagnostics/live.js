// Keeps the list of alarms current, without losing what the reader has ticked or opened.
"use strict";
{
  const PAUSE_MS = 1500;
  const PATIENCE_MS = 10000;
  const list = document.getElementById("live");
  const warning = document.getElementById("out-of-date");
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  // The hidden fields change with every event, and are no reason to redraw under the pointer.
  const visible = (root) => root.innerHTML.replace(/<input type="hidden"[^>]*>/g, "");
  let shown = visible(list);

  const redraw = (fresh) => {
    const ticked = all(list, ":checked").map((box) => box.value);
    const opened = all(list, "details[open]").map((details) => details.id);
    list.replaceChildren(...fresh.childNodes);
    for (const box of all(list, "[name=tick]")) box.checked = ticked.includes(box.value);
    for (const details of all(list, "details")) details.open = opened.includes(details.id);
  };

  const poll = async () => {
    if (!document.hidden) {
      try {
        const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
        const page = new DOMParser().parseFromString(await response.text(), "text/html");
        const fresh = page.getElementById("live");
        if (visible(fresh) !== shown) {
          shown = visible(fresh);
          redraw(fresh);
        }
        warning.hidden = true;
      } catch {
        warning.hidden = false;
      }
    }
    setTimeout(poll, PAUSE_MS);
  };
  setTimeout(poll, PAUSE_MS);
}
