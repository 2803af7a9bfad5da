// Timings taken inside the page, so that they leave out the trips to and from Playwright.
{
  const nextPaint = () => new Promise(requestAnimationFrame);

  const millisecondsUntil = async (condition) => {
    const started = performance.now();
    while (!condition() && performance.now() - started < 60000) await nextPaint();
    await nextPaint();
    return performance.now() - started;
  };

  window.probes = {
    moveSlider(share) {
      const slider = document.getElementById("mu-slider");
      const before = qle.state.applied;
      slider.value = Number(slider.min) + share * (slider.max - slider.min);
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      return millisecondsUntil(() => qle.state.applied !== before);
    },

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

    // The time from the click to the last change of generation, after which it must stand still.
    async pause(stillSeconds) {
      const started = performance.now();
      let [generation, changed] = [qle.state.status.generation, started];
      document.getElementById("play").click();
      await millisecondsUntil(() => {
        if (qle.state.status.generation !== generation) {
          [generation, changed] = [qle.state.status.generation, performance.now()];
        }
        return performance.now() - changed > 1000 * stillSeconds;
      });
      return changed - started;
    },
  };
}
