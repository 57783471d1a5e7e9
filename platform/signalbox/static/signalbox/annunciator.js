// H3: a fault or a disturbance lights up and sounds. Silencing it leaves the light on.
"use strict";

// Each note is a pitch in hertz and a length in seconds.
const TUNES = {
  fault: [[880, 0.15], [660, 0.15], [880, 0.15], [660, 0.15]],
  disturbance: [[520, 0.35]],
  train: [[784, 0.18], [1047, 0.3]],
};

class Annunciator {
  static REPEAT_MS = 2500;
  #audio = null;
  #open = [];
  #timer = null;
  // Kept in the browser, so that coming back to the panel does not sound the same fault again.
  #store = `silenced ${settings.site}`;
  #silenced = new Set(JSON.parse(localStorage.getItem(this.#store) ?? "[]"));

  constructor(onSilence) {
    byId("silence").addEventListener("click", () => {
      this.#silence();
      onSilence();
    });
    // A browser lets a page make sound only once its user has touched it.
    for (const type of ["click", "keydown"]) {
      document.addEventListener(type, () => this.#audio?.resume());
    }
  }

  show({ faults, states }) {
    // H5: a crossing that has been silenced is silent at every desk.
    const sounds = ({ element }) => {
      const { kind, data } = states.get(element) ?? {};
      return kind !== "crossing" || !("mains" in data) || data.sounding;
    };
    // A disturbance that becomes a fault sounds again.
    this.#open = faults.filter(sounds).map(({ position, severity }) => ({ severity, key: `${severity} ${position}` }));
    for (const light of ["fault", "disturbance"]) {
      byId(`${light}-light`).hidden = !faults.some(({ severity }) => severity === light);
    }
    const sounding = this.#unheard.length > 0;
    byId("silence").hidden = !sounding;
    if (!sounding) this.#stop();
    else if (this.#timer === null) {
      this.#timer = setInterval(() => this.#sound(), Annunciator.REPEAT_MS);
      this.#sound();
    }
  }

  // S24.
  announceTrain() {
    this.#play(TUNES.train);
  }

  get #unheard() {
    return this.#open.filter(({ key }) => !this.#silenced.has(key));
  }

  #silence() {
    this.#silenced = new Set(this.#open.map(({ key }) => key));
    localStorage.setItem(this.#store, JSON.stringify([...this.#silenced]));
    byId("silence").hidden = true;
    this.#stop();
  }

  #stop() {
    clearInterval(this.#timer);
    this.#timer = null;
  }

  #sound() {
    const grave = this.#unheard.some(({ severity }) => severity === "fault");
    this.#play(grave ? TUNES.fault : TUNES.disturbance);
  }

  #play(notes) {
    const audio = (this.#audio ??= new AudioContext());
    audio.onstatechange = () => (byId("allow-sound").hidden = audio.state === "running");
    audio.onstatechange();
    if (audio.state !== "running") return;
    let start = audio.currentTime;
    for (const [frequency, seconds] of notes) {
      const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
      tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
      tone.start(start);
      tone.stop((start += seconds));
    }
  }
}
