const QUOTED = /^(?:["“”„](.*)["“”]|['‘’‚](.*)['‘’])$/s;

function trim(text: string): string {
  return text.replace(/^[\s\u200b]+|[\s\u200b]+$/g, '');
}

/** Drop what editors and chat programs put around a value: spaces of any kind, and quotes. */
export function tidy(text: string): string {
  const trimmed = trim(text);
  const quoted = QUOTED.exec(trimmed);
  return quoted ? trim(quoted.slice(1).join('')) : trimmed;
}
