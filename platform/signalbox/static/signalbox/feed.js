// The panel's connection. The server speaks every second, so silence means that it is lost.
"use strict";

class Feed {
  static SILENCE_MS = 2500;
  static RETRY_MS = 1000;
  // A connection that hangs without closing is given up after this long.
  static GIVE_UP_MS = 6000;
  #source = null;
  #lostTimer = null;
  #retryTimer = null;

  constructor(onMessage, onLost) {
    [this.onMessage, this.onLost] = [onMessage, onLost];
    this.#expectMore();
    this.#connect();
  }

  #connect() {
    this.#source?.close();
    this.#connectAgainIn(Feed.GIVE_UP_MS);
    this.#source = new EventSource(settings.streamUrl);
    this.#source.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.again) return this.#connect();
      this.#expectMore();
      this.#connectAgainIn(Feed.GIVE_UP_MS);
      this.onMessage(message);
    };
    // The browser's own retries stop for good at an error page, such as a proxy's.
    this.#source.onerror = () => {
      this.#source.close();
      this.#connectAgainIn(Feed.RETRY_MS);
      this.#leaveIfSignedOut();
    };
  }

  // An event source does not tell a lost server from a lost session. Reloading leads to the login.
  async #leaveIfSignedOut() {
    const page = await fetch(location.href, { method: "HEAD", redirect: "manual" }).catch(() => null);
    if (page?.type === "opaqueredirect" || page?.status === 404) location.reload();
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
