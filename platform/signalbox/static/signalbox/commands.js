// Sends commands to the runtime and shows its answers.
"use strict";

const said = settings.controls.words;

class Commander {
  static ANSWER_MS = 12_000;
  // Later than this, the same words are a new command: the old answer must not stand for it.
  static RETRY_WITHIN_MS = 60_000;
  #diagram;
  #elementsOf;
  #busy = false;
  // The last request that got no answer. Sent again it keeps its id, so it counts only once.
  #unanswered = null;
  #timer = null;

  // `elementsOf` gives the drawn elements that stand for a name.
  constructor(diagram, elementsOf) {
    [this.#diagram, this.#elementsOf] = [diagram, elementsOf];
  }

  // Resolves to what the user was told, or to null while another command is on its way.
  async send(verb, args, reason = "") {
    if (this.#busy) return null;
    this.#busy = true;
    const command = [verb, ...args].join(" ");
    const again = this.#unanswered?.command === command && performance.now() < this.#unanswered.until;
    const id = again ? this.#unanswered.id : randomId();
    const answer = await this.#post({ verb, args, reason, request_id: id });
    this.#busy = false;
    const until = performance.now() + Commander.RETRY_WITHIN_MS;
    this.#unanswered = answer.accepted === undefined ? { command, id, until } : null;
    const text = this.#wording(command, answer);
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
        headers: { "Content-Type": "application/json", "X-CSRFToken": settings.csrfToken },
        body: JSON.stringify(order),
        redirect: "manual",
        signal: AbortSignal.timeout(10_000),
      });
      const barred = response.type === "opaqueredirect" || [403, 404].includes(response.status);
      return barred ? { text: said.notAllowed } : await response.json();
    } catch {
      return { text: said.notSent };
    }
  }

  #wording(command, { accepted, text, inWay }) {
    if (accepted === undefined) return text;
    if (accepted) return fillIn(said.accepted, { command });
    const refusal = fillIn(said.refused, { command, reason: text });
    const elements = inWay.join(", ");
    return elements ? `${refusal}. ${fillIn(said.inWay, { elements })}` : refusal;
  }
}

// crypto.randomUUID is missing from pages that are served without HTTPS.
const randomId = () =>
  [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(16)).join("-");
