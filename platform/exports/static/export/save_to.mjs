// The browser's own "save to", for a stick in the user's computer. Not every browser has it.
// A digest needs the whole file in memory, so a larger one is checked by its size alone.
const MOST_DIGESTED_BYTES = 256 * 1024 * 1024;

function show(step, cause = "") {
  for (const notice of document.querySelectorAll("#saving [data-step]")) {
    notice.hidden = notice.dataset.step !== step;
  }
  document.querySelector("#saving output").value = cause;
}

async function isWhole(file, { size, sha256 }) {
  if (file.size !== Number(size)) return false;
  if (file.size > MOST_DIGESTED_BYTES) return true;
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await file.arrayBuffer()));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("") === sha256;
}

async function save({ currentTarget: button }) {
  let handle;
  button.disabled = true;
  try {
    handle = await window.showSaveFilePicker({ suggestedName: button.dataset.name });
    show("writing");
    // A redirect leads to the login page, which must not be saved as the export.
    const answer = await fetch(button.dataset.url, { redirect: "error" });
    if (!answer.ok) throw new Error(`${answer.status} ${answer.statusText}`);
    await answer.body.pipeTo(await handle.createWritable());
    show((await isWhole(await handle.getFile(), button.dataset)) ? "saved" : "failed");
  } catch (error) {
    if (handle || error.name !== "AbortError") show("failed", error.message);
  } finally {
    button.disabled = false;
  }
}

for (const button of document.querySelectorAll("[data-needs-picker]")) {
  button.hidden = !window.showSaveFilePicker;
}
document.getElementById("save-to")?.addEventListener("click", save);
