// On a rule's form, offers only the states that the chosen element can have.
const kindsOf = new Map(
  [...document.querySelectorAll("#elements option")].map((each) => [each.value, each.dataset.kinds.split(" ")]),
);

for (const element of document.querySelectorAll('#rule input[list="elements"]')) {
  const states = element.parentElement.querySelector('select[name^="state"]');
  const narrow = () => {
    const kinds = kindsOf.get(element.value.trim());
    for (const group of states.querySelectorAll("optgroup")) {
      const [kind] = group.querySelector("option").value.split(":");
      group.hidden = Boolean(kinds) && !kinds.includes(kind);
    }
    if (states.selectedOptions[0]?.parentElement.hidden) states.value = "";
  };
  element.addEventListener("input", narrow);
  narrow();
}
