// Says so when the login has ended, or has become somebody else's, under an open page.
import { user } from "./controls.mjs";

const notice = document.getElementById("login-ended");

async function check() {
  try {
    const answer = await fetch(notice.dataset.url, { redirect: "manual" });
    notice.hidden = answer.type !== "opaqueredirect" && (await answer.json()).user === user;
    notice.querySelector("a").search = new URLSearchParams({ next: location.pathname + location.search });
  } catch {
    // A server that is away says nothing about the login.
  }
}

export function watchLogin() {
  if (!user) return;
  addEventListener("focus", check);
  document.addEventListener("visibilitychange", () => document.hidden || check());
  // A page that keeps itself current shows a warning when it cannot, and the login may be why.
  new MutationObserver((changes) => {
    const isNews = ({ target, oldValue }) =>
      target !== notice && target.matches(".fault, [role=alert]") && target.hidden === (oldValue === null);
    if (changes.some(isNews)) check();
  }).observe(document.body, { attributeFilter: ["hidden"], attributeOldValue: true, subtree: true });
}
