package parquetseal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URLEncoder;
import java.util.Scanner;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.parquet.crypto.KeyAccessDeniedException;
import org.apache.parquet.crypto.ParquetCryptoRuntimeException;

/** Requests to one key service, with time-outs and bounded retries. */
final class HttpService {
  private final String name;
  private final String base;

  HttpService(String name, String url) {
    if (!url.matches("https?://[^@\\s]+")) {
      throw new ParquetCryptoRuntimeException(name + " needs an http:// or https:// address.");
    }
    this.name = name;
    this.base = url.replaceAll("/+$", "");
  }

  /**
   * Gives one field of the reply. The rest stays out of errors, as it may echo secrets.
   *
   * @param subject what the request is about, for errors
   * @param headers names and values in turn
   */
  String post(String path, String body, String field, String subject, String... headers) {
    for (int attempt = 1; ; attempt++) {
      String failure;
      try {
        HttpURLConnection connection = send(path, body, headers);
        int status = connection.getResponseCode();
        String value = status == 200 ? Json.field(textOf(connection), field) : null;
        connection.disconnect();
        if (value != null) {
          return value;
        }
        failure = "answered with status " + status + " for " + subject;
        if (status >= 400 && status < 500 && status != 412 && status != 429) {
          throw new KeyAccessDeniedException(
              name + " " + failure + ". Check the token, its permissions and the key.");
        }
      } catch (IOException e) {
        failure = "is unreachable (" + e.getClass().getSimpleName() + ")";
      }
      if (attempt == 4) {
        throw new ParquetCryptoRuntimeException(name + " at " + base + " " + failure + ".");
      }
      LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(100L << attempt));
    }
  }

  /** An id from a file, as exactly one segment of a path. */
  static String segment(String id) {
    if (id.matches("\\.{0,2}")) {
      throw new KeyAccessDeniedException("'" + id + "' cannot be the name of a key or a mount.");
    }
    try {
      return URLEncoder.encode(id, "UTF-8").replace("+", "%20");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private HttpURLConnection send(String path, String body, String... headers) throws IOException {
    HttpURLConnection connection =
        (HttpURLConnection) URI.create(base + path).toURL().openConnection();
    // The token must not follow a redirect to another host.
    connection.setInstanceFollowRedirects(false);
    connection.setConnectTimeout(10_000);
    connection.setReadTimeout(10_000);
    connection.setDoOutput(true);
    connection.setRequestProperty("Accept", "application/json");
    for (int i = 0; i < headers.length; i += 2) {
      connection.setRequestProperty(headers[i], headers[i + 1]);
    }
    try (OutputStream out = connection.getOutputStream()) {
      out.write(body.getBytes(UTF_8));
    }
    return connection;
  }

  private String textOf(HttpURLConnection connection) throws IOException {
    try (InputStream in = connection.getInputStream();
        Scanner all = new Scanner(in, "UTF-8").useDelimiter("\\A")) {
      return all.hasNext() ? all.next() : "";
    }
  }
}
