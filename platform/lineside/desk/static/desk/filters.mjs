// Saving a search, and the links to periods, take the filters as they are typed and not as last sent.
const filters = document.getElementById("filters");
const typed = () => new URLSearchParams([...new FormData(filters)].filter(([, value]) => value));

for (const form of document.querySelectorAll(".saved form")) {
  form.addEventListener("submit", () => {
    form.setAttribute("action", `${form.getAttribute("action").split("?")[0]}?${typed()}`);
  });
}

filters.querySelector(".periods").addEventListener("click", ({ target: link }) => {
  if (!link.matches("a")) return;
  const [asked, query] = [new URLSearchParams(link.search), typed()];
  for (const name of ["from", "to", "live"]) {
    if (asked.has(name)) query.set(name, asked.get(name));
    else query.delete(name);
  }
  link.search = query;
});
