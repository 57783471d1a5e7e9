// What holds for every form: it is sent once, in the page's own name, and Enter presses no wrong button.
import { keepDrafts, noteSent } from "./drafts.mjs";
import { keepFocus } from "./focus.mjs";
import { watchLogin } from "./login.mjs";
import { isPosted, submitButtons, user } from "./controls.mjs";

// A download leaves the page open, so a button must come free again. The server catches later repeats.
const BUSY_MS = 2000;
let pageId;
let last = null;
let leaving = null;

function newPageId() {
  pageId = crypto.getRandomValues(new Uint32Array(4)).join("-");
  last = null;
}

// The marked button nearest to the field, or else the form's first if that is plainly the one meant.
function buttonForEnter(field) {
  const buttons = submitButtons(field.form);
  const marked = buttons.filter((button) => "enter" in button.dataset);
  for (let around = field; around && marked.length; around = around.parentElement) {
    const near = marked.find((button) => around.contains(button));
    if (near) return near;
  }
  const [first] = buttons;
  return buttons.length === 1 || first.matches(".primary, [hidden], .visually-hidden") ? first : null;
}

addEventListener("keydown", (event) => {
  const field = event.target;
  if (event.key !== "Enter" || event.defaultPrevented || event.isComposing) return;
  if (!field.matches("input:not([type=submit], [type=button], [type=file])")) return;
  if (!isPosted(field.form) || submitButtons(field.form).length < 2) return;
  event.preventDefault();
  buttonForEnter(field)?.click();
});

// The second half of a double click may land on the next page, where another row has moved up.
addEventListener(
  "click",
  (event) => {
    const button = event.target.closest("button, input");
    if (event.detail > 1 && button?.type === "submit" && isPosted(button.form)) event.preventDefault();
  },
  { capture: true },
);

addEventListener("submit", (event) => {
  const { target: form, submitter, timeStamp } = event;
  if (event.defaultPrevented) return;
  const posted = submitter?.formMethod ? submitter.formMethod === "post" : isPosted(form);
  if (posted) {
    if (last?.form === form && last.submitter === submitter && timeStamp - last.timeStamp < BUSY_MS) {
      event.preventDefault();
      return;
    }
    last = { form, submitter, timeStamp };
    leaving = form;
  }
  noteSent(form);
});

addEventListener(
  "formdata",
  ({ target: form, formData }) => {
    if (form !== leaving) return;
    leaving = null;
    formData.set("_page", pageId);
    // The top bar's forms, for the language and for logging out, are done in nobody's name.
    if (user && form.closest("main")) formData.set("_user", user);
    // Each login changes the token, so the one that came with the page may be out of date.
    const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/);
    if (token) formData.set("csrfmiddlewaretoken", token[1]);
  },
  { capture: true },
);

addEventListener("pageshow", ({ persisted }) => persisted && newPageId());
newPageId();
keepDrafts();
keepFocus();
watchLogin();
