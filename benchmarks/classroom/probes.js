// Timings taken inside the page, so that they leave out the trips to and from Playwright.
{
  const nextPaint = () => new Promise(requestAnimationFrame);
  const generationNow = () => qle.state.status?.generation;

  /** @param {() => boolean} condition */
  const millisecondsUntil = async (condition) => {
    const started = performance.now();
    while (!condition() && performance.now() - started < 60000) await nextPaint();
    await nextPaint();
    return performance.now() - started;
  };

  const probes = {
    /**
     * @param {HTMLInputElement} slider
     * @param {number} share
     */
    moveSlider(slider, share) {
      const before = qle.state.applied;
      slider.valueAsNumber = share * Number(slider.max);
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      return millisecondsUntil(() => qle.state.applied !== before);
    },

    /** @param {number} seconds */
    async watch(seconds) {
      const started = performance.now();
      const first = qle.state.frames;
      let lag = 0;
      await millisecondsUntil(() => {
        lag = Math.max(lag, qle.state.lag);
        return performance.now() - started > 1000 * seconds;
      });
      return {
        seconds: (performance.now() - started) / 1000,
        frames: qle.state.frames - first,
        lag,
      };
    },

    /**
     * The time from the click to the last change of generation, after which it must stand still.
     * @param {HTMLElement} button
     * @param {number} stillSeconds
     */
    async pause(button, stillSeconds) {
      const started = performance.now();
      let [generation, changed] = [generationNow(), started];
      button.click();
      await millisecondsUntil(() => {
        if (generationNow() !== generation)
          [generation, changed] = [generationNow(), performance.now()];
        return performance.now() - changed > 1000 * stillSeconds;
      });
      return changed - started;
    },
  };
  Object.assign(globalThis, { probes });
}
