// The events that a user has ticked. The browser keeps them across pages, searches and tabs.
const form = document.getElementById("selection");
const key = `selection ${form.dataset.user}`;
const boxes = (within = document) => within.querySelectorAll('[type="checkbox"][name="row"]');
const kept = () => new Set(localStorage.getItem(key)?.split(" ").filter(Boolean));

function show() {
  const rows = kept();
  for (const box of boxes()) box.checked = rows.has(box.value);
  for (const all of document.querySelectorAll("[data-tick-all]")) {
    all.checked = [...boxes(all.closest("table"))].every((box) => box.checked);
  }
  form.elements.rows.value = [...rows].join(" ");
  form.querySelector("[data-count]").textContent = rows.size;
  form.hidden = rows.size === 0;
}

function keep(rows) {
  localStorage.setItem(key, [...rows].join(" "));
  show();
}

document.addEventListener("change", ({ target }) => {
  const all = target.matches("[data-tick-all]");
  if (!all && !target.matches('[name="row"]')) return;
  const rows = kept();
  for (const box of all ? boxes(target.closest("table")) : [target]) {
    if (target.checked) rows.add(box.value);
    else rows.delete(box.value);
  }
  keep(rows);
});
form.querySelector("[data-clear]").addEventListener("click", () => keep([]));
// The boxes belong to this form so that they work without scripts. Here it means the whole result.
document.getElementById("export")?.addEventListener("formdata", ({ formData }) => formData.delete("row"));

addEventListener("storage", show);
addEventListener("pageshow", show);
// The live list replaces its rows.
const results = document.getElementById("results");
if (results) new MutationObserver(show).observe(results.parentNode, { childList: true });
// On a slow line a row may have been ticked before this script came.
keep(new Set([...kept(), ...[...boxes()].filter((box) => box.checked).map((box) => box.value)]));
