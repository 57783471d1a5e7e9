// Follows an export job, and reloads the page when the job moves to its next stage.
const card = document.querySelector("[data-progress]");
const numbers = new Intl.NumberFormat(document.documentElement.lang);

async function poll() {
  try {
    const answer = await fetch(card.dataset.progress);
    // The session or the job has ended: the page itself says which.
    if (answer.redirected || answer.status === 404) return location.reload();
    const { state, done, total } = await answer.json();
    if (state !== card.dataset.state) return location.reload();
    if (state === "running" && total) {
      card.querySelector("progress").value = done / total;
      card.querySelector("output").value = `${numbers.format(done)} / ${numbers.format(total)}`;
    }
  } catch {
    // The server is away for a moment, and the job goes on without it.
  }
  setTimeout(poll, 500);
}

poll();
