/** Everything that the page sends to the Jupyter server from now on, over HTTP and WebSockets. */
export function recordTraffic(page) {
  const sent = [];
  const { origin } = new URL(page.url());
  page.context().on('request', request => {
    if (request.url().startsWith(origin)) {
      sent.push(
        Buffer.from(request.url() + JSON.stringify(request.headers())),
        request.postDataBuffer() ?? Buffer.alloc(0)
      );
    }
  });
  page.on('websocket', socket =>
    socket.on('framesent', ({ payload }) => sent.push(Buffer.from(payload)))
  );
  return sent;
}

/** Those of the secrets that occur: raw, in base64, in hex, or as JSON's list of bytes. */
export function secretsIn(buffers, secrets) {
  const all = Buffer.concat(buffers);
  return secrets.filter(secret => {
    const bytes = Buffer.from(secret);
    const forms = [
      bytes,
      bytes.toString('base64').replace(/.?=+$/, ''),
      bytes.toString('hex'),
      bytes.join(','),
      JSON.stringify({ ...bytes })
    ];
    return forms.some(form => all.includes(form));
  });
}

/**
 * The answers, from now on, that carry bytes of one file.
 * An open inspector also asks for the file's time and size every few seconds, which is no download.
 */
export function recordDownloads(page, path) {
  const sizes = [];
  page.on('response', response => {
    if (new URL(response.url()).pathname === `/files/${path}`) {
      sizes.push(Number(response.headers()['content-length'] ?? Infinity));
    }
  });
  return {
    count: () => sizes.length,
    bytes: () => sizes.reduce((sum, size) => sum + size, 0)
  };
}
