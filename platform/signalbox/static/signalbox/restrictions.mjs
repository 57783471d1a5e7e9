// Shows what is clamped, disconnected or temporarily repaired: on the diagram, and in words below it.
const ASK_EVERY_MS = 15_000;
const list = document.getElementById("restrictions");
let restricted = new Set();
let shown = "";

function mark() {
  for (const node of document.querySelectorAll(".diagram .element")) {
    node.toggleAttribute("data-restricted", restricted.has(node.dataset.element));
  }
}

function linkTo(url, { element, label, note }) {
  const link = document.createElement("a");
  return Object.assign(link, { href: url, className: "badge disturbance", title: note, textContent: `${element}: ${label}` });
}

async function refresh() {
  // After a failure the last list stays. The panel itself says that the connection is lost.
  const response = await fetch(list.dataset.url, { redirect: "error" }).catch(() => null);
  const text = response?.ok ? await response.text().catch(() => shown) : shown;
  if (text === shown) return;
  shown = text;
  const { restrictions, url } = JSON.parse(text);
  restricted = new Set(restrictions.map(({ element }) => element));
  list.replaceChildren(...restrictions.map((each) => linkTo(url, each)));
  list.hidden = restrictions.length === 0;
  mark();
}

// The drawing is replaced when another layout is loaded.
document.addEventListener("picture", () => restricted.size > 0 && mark());
setInterval(refresh, ASK_EVERY_MS);
await refresh();
