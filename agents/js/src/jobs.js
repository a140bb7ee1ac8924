// Background work, of which each kind runs at most once at a time.

export class Jobs {
  #signal;
  /** @type {Map<string, Promise<void>>} */
  #running = new Map();

  /** @param {AbortSignal} signal Ends every job after its present turn. */
  constructor(signal) {
    this.#signal = signal;
  }

  /**
   * Take turns while there is work, unless that job is running.
   * @param {string} name
   * @param {() => boolean} hasWork
   * @param {() => Promise<void>} turn
   */
  run(name, hasWork, turn) {
    const job = async () => {
      while (hasWork() && !this.#signal.aborted) await turn();
      this.#running.delete(name);
    };
    if (!this.#running.has(name)) this.#running.set(name, Promise.resolve().then(job));
  }

  async idle() {
    while (this.#running.size) await Promise.all(this.#running.values());
  }
}
