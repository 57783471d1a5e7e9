// The search page: histogram, suggestions and the live tail.
"use strict";
{
  const POLL_MS = 1000;
  const PATIENCE_MS = 5000;

  // A redirect means that the login has run out, and must not be taken for an answer.
  async function get(url, options) {
    const response = await fetch(url, { redirect: "error", ...options });
    if (!response.ok) throw new Error(`${response.status} from ${url}`);
    return response;
  }

  async function showHistogram(place) {
    try {
      place.innerHTML = await (await get(place.dataset.url)).text();
    } catch {
      place.hidden = true;
    }
  }

  async function offerSuggestions(form) {
    const offered = await get(form.dataset.suggestions).then((reply) => reply.json(), () => ({}));
    for (const [name, values] of Object.entries(offered)) {
      const list = Object.assign(document.createElement("datalist"), { id: `suggested-${name}` });
      list.append(...values.map((value) => new Option("", value)));
      form.append(list);
      for (const box of form.querySelectorAll(`[name="${name}"]`)) box.setAttribute("list", list.id);
    }
  }

  async function follow(status) {
    const [live, lost] = status.children;
    try {
      const response = await get(status.dataset.url, {
        headers: { Seen: document.getElementById("results").dataset.seen },
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      if (response.status === 200) document.getElementById("results").outerHTML = await response.text();
      live.hidden = false;
    } catch {
      live.hidden = true;
    }
    lost.hidden = !live.hidden;
    setTimeout(follow, POLL_MS, status);
  }

  const filters = document.getElementById("filters");
  filters.addEventListener("focusin", () => offerSuggestions(filters), { once: true });
  const histogram = document.getElementById("histogram");
  if (histogram) showHistogram(histogram);
  const tail = document.getElementById("tail");
  if (tail) follow(tail);
}
