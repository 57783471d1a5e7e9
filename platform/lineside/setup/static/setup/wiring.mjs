// The wiring page: a changed row is kept on the server at once, which answers with what all rows now give.
const form = document.getElementById("contacts");
const warning = document.getElementById("not-kept");
// Changes are sent one after another, so that they arrive in the order in which they were made.
let queue = Promise.resolve();
let waiting = 0;

const rowsOf = (parent) => [...parent.querySelectorAll("tr[data-contact]")];

function send(row) {
  const body = new URLSearchParams({ contact: row.dataset.contact, _user: document.body.dataset.user });
  for (const field of row.querySelectorAll("[data-field]")) body.append(field.dataset.field, field.value);
  for (const each of rowsOf(form)) body.append("shown", each.dataset.contact);
  waiting += 1;
  queue = queue.then(() => post(body));
}

async function post(body) {
  let answer = { problem: warning.dataset.text };
  try {
    const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? form.elements.csrfmiddlewaretoken.value;
    const options = { method: "POST", body, headers: { "X-CSRFToken": token }, redirect: "error" };
    answer = await (await fetch(form.dataset.url, options)).json();
  } catch {
    // The answer stays the warning.
  }
  waiting -= 1;
  warning.hidden = !answer.problem;
  if (answer.problem) {
    warning.textContent = answer.problem;
    warning.scrollIntoView({ block: "nearest" });
  } else if (!waiting) {
    show(answer);
  }
}

function show({ summary, contacts }) {
  document.getElementById("summary").innerHTML = summary;
  const template = document.createElement("template");
  template.innerHTML = contacts;
  const fresh = new Map(rowsOf(template.content).map((row) => [row.dataset.contact, row]));
  for (const row of rowsOf(form)) {
    for (const cell of row.querySelectorAll("[data-part]")) {
      const other = fresh.get(row.dataset.contact)?.querySelector(`[data-part="${cell.dataset.part}"]`);
      if (!other || other.isEqualNode(cell)) continue;
      if (cell.contains(document.activeElement)) fillElements(cell, other);
      else cell.replaceWith(other);
    }
  }
}

// The cell that is being worked in stays, and only gets the names that the server chose for it.
function fillElements(cell, other) {
  const chosen = other.querySelectorAll('[data-field="element"]');
  cell.querySelectorAll('[data-field="element"]').forEach((field, index) => {
    if (!chosen[index]) return;
    if (!field.value && field !== document.activeElement) field.value = chosen[index].value;
    field.ariaInvalid = chosen[index].ariaInvalid;
  });
}

function addLine(line) {
  const copy = line.cloneNode(true);
  const means = copy.querySelector('[data-field="means"]');
  means.prepend(new Option("", ""));
  means.selectedIndex = 0;
  line.after(copy);
  means.focus();
}

// What leaves the page waits until the last change has been kept.
function afterSending(event, again) {
  if (!waiting) return;
  event.preventDefault();
  event.stopPropagation();
  queue.then(() => warning.hidden && again());
}

if (form) {
  form.addEventListener("change", ({ target }) => {
    const means = target.closest(".meaning")?.querySelector('[data-field="means"]');
    // A name with no meaning yet says nothing, and would be wiped by the answer.
    if (means && (target === means || means.value.includes(":"))) send(target.closest("tr"));
  });
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input[data-field]")) return;
    event.preventDefault();
    event.target.nextElementSibling.focus();
  });
  form.addEventListener("click", ({ target }) => target.matches("[data-add]") && addLine(target.parentElement));
  addEventListener("click", (event) => {
    const link = event.target.closest("a[href]");
    if (link) afterSending(event, () => location.assign(link.href));
  });
  addEventListener(
    "submit",
    (event) => {
      const { target, submitter } = event;
      afterSending(event, () => submitter?.isConnected !== false && target.requestSubmit(submitter));
    },
    { capture: true },
  );
}
