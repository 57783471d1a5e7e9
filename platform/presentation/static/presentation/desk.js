// Behaviour that any page asks for with an attribute, as the security policy bars inline scripts.
"use strict";
{
  const closeMenus = (spared) => {
    for (const menu of document.querySelectorAll(".menu[open]")) {
      if (!menu.contains(spared)) menu.open = false;
    }
  };

  document.addEventListener("click", ({ target }) => {
    closeMenus(target);
    if (target.closest("[data-print]")) print();
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus(null));
  document.addEventListener("change", ({ target }) => {
    if (target.matches("[data-submit]")) target.form.requestSubmit();
    // The second is the box at the head of Django's own lists.
    if (target.matches("[data-tick-all], #action-toggle")) {
      const boxes = target.closest("table").querySelectorAll('tbody [type="checkbox"]');
      for (const box of boxes) box.checked = target.checked;
    }
  });
}
