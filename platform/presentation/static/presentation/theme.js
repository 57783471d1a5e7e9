// Loaded before the first paint, so that a dark page never flashes white.
"use strict";
{
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  const chosen = () => localStorage.getItem("theme") ?? "auto";

  const applyTheme = () => {
    const dark = chosen() === "auto" ? systemIsDark.matches : chosen() === "dark";
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    for (const button of document.querySelectorAll("[data-choose-theme]")) {
      button.setAttribute("aria-current", button.dataset.chooseTheme === chosen());
    }
  };

  applyTheme();
  systemIsDark.addEventListener("change", applyTheme);
  document.addEventListener("DOMContentLoaded", applyTheme);
  document.addEventListener("click", ({ target }) => {
    if (target.dataset.chooseTheme) {
      localStorage.setItem("theme", target.dataset.chooseTheme);
      applyTheme();
    }
  });
}
