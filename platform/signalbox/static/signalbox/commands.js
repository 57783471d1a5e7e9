// Sends commands to the runtime and shows its answers.
"use strict";

const said = settings.controls.words;
const actionOf = (verb) => settings.controls.actions.find((action) => action.verb === verb);

// Each login changes the token, so the one that came with the page may be out of date.
function csrfToken() {
  const cookie = document.cookie.split("; ").find((each) => each.startsWith(`${settings.csrfCookie}=`));
  return cookie?.split("=")[1] ?? settings.csrfToken;
}

class Commander {
  static ANSWER_MS = 12_000;
  // Later than this, the same words are a new command: the old answer must not stand for it.
  static RETRY_WITHIN_MS = 60_000;
  #diagram;
  #elementsOf;
  #busy = false;
  // The last request that got no answer and must not happen twice. Sent again it keeps its id.
  #unanswered = null;
  #timer = null;

  // `elementsOf` gives the drawn elements that stand for a name.
  constructor(diagram, elementsOf) {
    [this.#diagram, this.#elementsOf] = [diagram, elementsOf];
  }

  // Resolves to what the user was told, or to null while another command is on its way.
  // `wording` says in the user's words what follows the verb.
  async send(verb, args, wording, reason = "") {
    if (this.#busy) return null;
    this.#busy = true;
    const { label, counted, simulated } = actionOf(verb);
    const command = JSON.stringify([verb, ...args]);
    const again = this.#unanswered?.command === command && performance.now() < this.#unanswered.until;
    const id = again ? this.#unanswered.id : randomId();
    const answer = await this.#post({ verb, args, reason, request_id: id, user: settings.user });
    this.#busy = false;
    const until = performance.now() + Commander.RETRY_WITHIN_MS;
    // Any other command is judged afresh, since giving it twice does no harm.
    this.#unanswered = answer.accepted === undefined && (counted || simulated) ? { command, id, until } : null;
    const text = this.#wording(wording ? `${label}: ${wording}` : label, answer);
    this.tell(text, answer.accepted ? "accepted" : "refused", answer.inWay);
    return { accepted: Boolean(answer.accepted), text };
  }

  tell(text, tone, inWay = []) {
    furnish(byId("answer"), { "data-tone": tone }, []).textContent = text;
    this.#diagram.mark("in-way", inWay.flatMap(this.#elementsOf));
    clearTimeout(this.#timer);
    if (tone && tone !== "asking") this.#timer = setTimeout(() => this.tell(""), Commander.ANSWER_MS);
  }

  async #post(order) {
    try {
      const response = await fetch(settings.commandUrl, {
        method: "POST",
        headers: { "Content-Type": "application/json", "X-CSRFToken": csrfToken() },
        body: JSON.stringify(order),
        redirect: "manual",
        signal: AbortSignal.timeout(10_000),
      });
      if (response.type === "opaqueredirect") return { text: said.signedOut };
      if (![403, 404].includes(response.status)) return await response.json();
      // A login that has ended may have taken the cookie for the token with it.
      return { text: (await pageStatus()) === "signed out" ? said.signedOut : said.notAllowed };
    } catch {
      return { text: said.notSent };
    }
  }

  #wording(command, { accepted, text, inWay, earlier }) {
    if (accepted === undefined) return text;
    if (accepted && earlier) return fillIn(said.doneEarlier, { command, time: siteTime.text(earlier, 11, 19) });
    if (accepted) return fillIn(said.accepted, { command });
    const refusal = fillIn(said.refused, { command, reason: text });
    const elements = inWay.join(", ");
    return elements ? `${refusal}. ${fillIn(said.inWay, { elements })}` : refusal;
  }
}

// crypto.randomUUID is missing from pages that are served without HTTPS.
const randomId = () =>
  [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(16)).join("-");
