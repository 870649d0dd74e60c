const DELAY_MS = 500;
const INTERVAL_MS = 100;
const WIDTH = 30;

/** A bar on standard error, for work that lasts and only where a person is watching. */
export class ProgressBar {
  private _due = Date.now() + DELAY_MS;
  private _isShown = false;

  update(fraction: number): void {
    if (process.stderr.isTTY && Date.now() >= this._due) {
      this._due = Date.now() + INTERVAL_MS;
      this._isShown = true;
      process.stderr.write(
        `\r[${'#'.repeat(Math.round(WIDTH * fraction)).padEnd(WIDTH)}] ${Math.floor(100 * fraction)}%`
      );
    }
  }

  clear(): void {
    if (this._isShown) {
      process.stderr.write('\r\x1b[K');
    }
  }
}
