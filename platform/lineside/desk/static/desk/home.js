// Keeps the home page current, since it stays open on a wall or a desk for days.
"use strict";
{
  const REFRESH_MS = 5000;
  const PATIENCE_MS = 15000;
  let lastHtml = document.getElementById("overview").innerHTML;

  async function refresh() {
    const stale = document.getElementById("stale");
    try {
      const options = { redirect: "error", signal: AbortSignal.timeout(PATIENCE_MS) };
      const html = await (await fetch(location.href, options)).text();
      // An error page has no overview, and so ends in the warning below.
      const fresh = new DOMParser().parseFromString(html, "text/html").getElementById("overview");
      if (fresh.innerHTML !== lastHtml) {
        lastHtml = fresh.innerHTML;
        document.getElementById("overview").replaceWith(fresh);
      }
      stale.hidden = true;
    } catch {
      stale.hidden = false;
    }
  }

  const again = async () => {
    if (!document.hidden) await refresh();
    setTimeout(again, REFRESH_MS);
  };
  setTimeout(again, REFRESH_MS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}
