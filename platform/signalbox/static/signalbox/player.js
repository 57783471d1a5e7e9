// Replay's clock: it plays, seeks and steps, and fetches the next reel when it needs one.
"use strict";

class Player {
  // A reel is replaced this long, in real time, before playing reaches its end.
  static FETCH_AHEAD_MS = 1500;

  time = settings.at;
  // How many of the reel's events have happened.
  count = 0;
  reel = null;
  speed = 1;
  playing = false;
  #history;
  #onMove;
  #onTrouble;
  #queue = Promise.resolve();
  #wanted = null;
  #fetchingAhead = false;
  #frame = null;

  constructor(history, onMove, onTrouble) {
    [this.#history, this.#onMove, this.#onTrouble] = [history, onMove, onTrouble];
  }

  // Of several seeks made while one is loading, only the last is carried out.
  seek(time) {
    this.#wanted = time;
    return this.#inTurn(async () => {
      if (this.#wanted === null) return;
      const wanted = Math.max(Math.round(this.#wanted), settings.first - 1);
      this.#wanted = null;
      if (!this.reel?.holds(wanted)) this.reel = await this.#history.reelAround(wanted);
      this.#moveTo(clamp(wanted, this.reel.start, this.reel.end));
    });
  }

  nudge(ms) {
    return this.seek((this.#wanted ?? this.time) + ms);
  }

  goToEvent(index) {
    this.pause();
    this.#moveTo(this.reel.events[index].time, index + 1);
  }

  // To the next event (1), or to the one before the last that has happened (-1).
  step(direction) {
    this.pause();
    return this.#inTurn(async () => {
      if (!this.reel) return;
      const between = this.reel.events[this.count - 1]?.time < this.time;
      const backBy = between ? 1 : 2;
      const index = () => (direction > 0 ? this.count : this.count - backBy);
      const hasMore = () => (direction > 0 ? this.reel.hasLater : this.reel.hasEarlier);
      if (!this.reel.events[index()]) await this.#reload();
      if (this.reel.events[index()]) return this.goToEvent(index());
      // Nothing but heartbeats nearby: go on, reel by reel, to the first event beyond them.
      while (hasMore()) {
        const edge = direction > 0 ? this.reel.end : this.reel.start;
        this.reel = await this.#history.reelAround(edge);
        const found = direction > 0 ? this.reel.countAt(edge) : this.reel.countAt(edge - 1) - 1;
        if (this.reel.events[found]) return this.goToEvent(found);
        this.#moveTo(edge);
      }
      if (direction < 0) this.#moveTo(this.reel.start);
    });
  }

  play() {
    if (this.playing || !this.reel) return;
    this.playing = true;
    let [last, remainder] = [performance.now(), 0];
    const tick = (now) => {
      // A hidden tab gets no frames, and should not leap ahead on its return.
      remainder += clamp(now - last, 0, 1000) * this.speed;
      last = now;
      this.#advance(Math.floor(remainder));
      remainder %= 1;
      if (this.playing) this.#frame = requestAnimationFrame(tick);
    };
    this.#frame = requestAnimationFrame(tick);
  }

  pause() {
    cancelAnimationFrame(this.#frame);
    const wasPlaying = this.playing;
    this.playing = false;
    if (wasPlaying) this.#onMove();
  }

  #advance(ms) {
    const { end, hasLater } = this.reel;
    const nearEnd = end - this.time <= (hasLater ? Player.FETCH_AHEAD_MS * this.speed : 0);
    if (nearEnd && !this.#fetchingAhead && this.#wanted === null) {
      this.#fetchingAhead = true;
      this.#inTurn(async () => {
        await this.#reload();
        // Playing has caught up with the present.
        if (!this.reel.hasLater && this.reel.end - this.time < Player.FETCH_AHEAD_MS) this.pause();
        await new Promise((resume) => setTimeout(resume, 200));
      }).finally(() => (this.#fetchingAhead = false));
    }
    if (this.#wanted === null) this.#moveTo(Math.min(this.time + ms, end));
  }

  // Centres the reel on the clock, keeping the place among the events of one millisecond.
  async #reload() {
    const reel = await this.#history.reelAround(this.time);
    if (!reel.holds(this.time)) return;
    const waiting = this.reel.countAt(this.time) - this.count;
    this.reel = reel;
    this.#moveTo(this.time, reel.countAt(this.time) - waiting);
  }

  #moveTo(time, count = this.reel.countAt(time)) {
    [this.time, this.count] = [time, count];
    this.#onMove();
  }

  #inTurn(action) {
    this.#queue = this.#queue.then(action).catch((error) => {
      this.pause();
      this.#onTrouble(error);
    });
    return this.#queue;
  }
}
