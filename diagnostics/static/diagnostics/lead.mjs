// Fetches an alarm's leading lead. If that fails, the link to the whole page remains.
const lead = document.getElementById("lead");
const response = await fetch(lead.dataset.url, { redirect: "error" }).catch(console.warn);
if (response?.ok) lead.innerHTML = await response.text();
else document.getElementById("lead-waiting").hidden = true;
