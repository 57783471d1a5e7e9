// The panel's connection. The server speaks every second, so silence means that it is lost.
"use strict";

// An event source does not tell a lost server from a lost session, but the page's own address does.
async function pageStatus() {
  const page = await fetch(location.href, { method: "HEAD", redirect: "manual" }).catch(() => null);
  if (page?.type === "opaqueredirect") return "signed out";
  return page?.status === 404 ? "gone" : "";
}

// A browser opens only six connections to a server, and a stream holds one for good. So its panels
// share a few, by notes in its storage, and the others poll.
class StreamSlot {
  static MOST = 3;
  static LASTS_MS = 8000;
  #key = `stream ${Date.now()} ${Math.random()}`;

  constructor() {
    addEventListener("pagehide", () => localStorage.removeItem(this.#key));
  }

  // Takes or keeps a slot, and says whether this panel has one.
  claim() {
    const held = Object.keys(localStorage).filter((key) => key.startsWith("stream "));
    const lapsed = held.filter((key) => Math.abs(Date.now() - localStorage.getItem(key)) > StreamSlot.LASTS_MS);
    for (const key of lapsed) localStorage.removeItem(key);
    // Panels that opened together may all have taken one. Then the first keep theirs.
    const ahead = (key) => !held.includes(this.#key) || key < this.#key;
    const others = held.filter((key) => key !== this.#key && !lapsed.includes(key) && ahead(key));
    if (others.length < StreamSlot.MOST) localStorage.setItem(this.#key, Date.now());
    else localStorage.removeItem(this.#key);
    return others.length < StreamSlot.MOST;
  }
}

class Feed {
  static SILENCE_MS = 2500;
  static RETRY_MS = 1000;
  static POLL_MS = 600;
  // A connection that hangs without closing is given up after this long.
  static GIVE_UP_MS = 6000;
  #slot = new StreamSlot();
  #source = null;
  // How far polling has read, or "" for the whole picture.
  #position = "";
  #lostTimer = null;
  #retryTimer = null;

  constructor(onMessage, onLost, onSignedOut) {
    [this.onMessage, this.onLost, this.onSignedOut] = [onMessage, onLost, onSignedOut];
    this.#expectMore();
    this.#connect();
  }

  #connect() {
    this.#source?.close();
    clearTimeout(this.#retryTimer);
    if (!this.#slot.claim()) return this.#poll();
    this.#position = "";
    this.#connectAgainIn(Feed.GIVE_UP_MS);
    this.#source = new EventSource(settings.streamUrl);
    this.#source.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.again || (message.now && !this.#slot.claim())) return this.#connect();
      this.#expectMore();
      this.#connectAgainIn(Feed.GIVE_UP_MS);
      this.onMessage(message);
    };
    // The browser's own retries stop for good at an error page, such as a proxy's.
    this.#source.onerror = () => {
      this.#source.close();
      this.#fail();
    };
  }

  async #poll() {
    const options = { redirect: "error", signal: AbortSignal.timeout(Feed.GIVE_UP_MS) };
    const read = fetch(`${settings.changesUrl}?after=${this.#position}`, options);
    const message = await read.then((response) => response.ok && response.json()).catch(() => null);
    this.#position = message?.position ?? "";
    if (!message) return this.#fail();
    this.#expectMore();
    this.#connectAgainIn(Feed.POLL_MS);
    this.onMessage(message);
  }

  async #fail() {
    this.#connectAgainIn(Feed.RETRY_MS);
    const status = await pageStatus();
    if (status === "gone") location.reload();
    else if (status === "signed out") this.onSignedOut();
  }

  #expectMore() {
    clearTimeout(this.#lostTimer);
    this.#lostTimer = setTimeout(this.onLost, Feed.SILENCE_MS);
  }

  #connectAgainIn(ms) {
    clearTimeout(this.#retryTimer);
    this.#retryTimer = setTimeout(() => this.#connect(), ms);
  }
}
