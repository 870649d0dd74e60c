const CHECK_INTERVAL_MS = 1000;

/** Call `onIdle` whenever the user has not touched this tab for `minutes()`; 0 is never. */
export function watchIdle(minutes: () => number, onIdle: () => void): void {
  let lastInput = Date.now();
  // By the clock, not by a timer, which stops while the computer sleeps.
  const check = (): void => {
    if (minutes() > 0 && Date.now() - lastInput > 60_000 * minutes()) {
      lastInput = Date.now();
      onIdle();
    }
  };
  const onInput = (): void => {
    check();
    lastInput = Date.now();
  };
  for (const type of ['keydown', 'pointerdown', 'wheel']) {
    document.addEventListener(type, onInput, { capture: true, passive: true });
  }
  setInterval(check, CHECK_INTERVAL_MS);
}
