function sniffEncoding(bytes: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows in the zero half of an ASCII character.
  if (
    (bytes[0] === 0xff && bytes[1] === 0xfe) ||
    (bytes[0] !== 0 && bytes[1] === 0)
  ) {
    return 'utf-16le';
  }
  return (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0
    ? 'utf-16be'
    : 'utf-8';
}

/** Decode a saved file: UTF-8 or UTF-16 where it is valid as such, else Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  try {
    return new TextDecoder(sniffEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    // Streaming avoids a shortcut in some Node versions that reads it as Latin-1.
    return new TextDecoder('windows-1252').decode(bytes, { stream: true });
  }
}
