package parquetseal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Paths;
import org.apache.hadoop.conf.Configuration;
import org.apache.parquet.crypto.ParquetCryptoRuntimeException;

/** One job's options, by their names after {@code parquet.encryption.}. */
final class Options {
  private final Configuration configuration;

  Options(Configuration configuration) {
    this.configuration = configuration;
  }

  /** Null where it is unset. */
  String get(String name) {
    return unlessDefault(configuration.getTrimmed("parquet.encryption." + name));
  }

  /** The value or, for {@code env:NAME} and {@code file:PATH}, what this process finds there. */
  String secret(String name) {
    String value = get(name);
    if (value == null || !value.matches("(env|file):.+")) {
      return value;
    }
    String place = value.substring(value.indexOf(':') + 1);
    String found = value.startsWith("env:") ? System.getenv(place) : read(place);
    if (found == null) {
      throw new ParquetCryptoRuntimeException(
          name + " refers to a variable or a file that this Spark process does not have. Provide"
              + " it on the driver and on every executor, or set seal.spark.references=false.");
    }
    return found.replaceFirst("^\\x{FEFF}", "").trim();
  }

  /**
   * parquet-java shares clients and keys among all jobs with one key.access.token. So that option
   * may be a value of the job's own, with the real token beside it.
   */
  String token() {
    String own = secret("seal.key.access.token");
    String token = own != null ? own : secret("key.access.token");
    // The JDK would quote an invalid header in its error.
    if (token == null || !token.matches("[ -~]+")) {
      throw new ParquetCryptoRuntimeException("key.access.token is missing, or is no token.");
    }
    return token;
  }

  /** On reading, parquet-java offers the file's address, which its writer chose. */
  String url(String offered) {
    String own = get("kms.instance.url");
    boolean trustsFile = Boolean.parseBoolean(get("kms.enable.url.read"));
    String url = own == null && trustsFile ? unlessDefault(offered) : own;
    if (url == null) {
      throw new ParquetCryptoRuntimeException(
          "The key service needs an address, and a file's is not trusted. Set kms.instance.url.");
    }
    return url;
  }

  static String unlessDefault(String value) {
    return value == null || value.isEmpty() || value.equals("DEFAULT") ? null : value;
  }

  private static String read(String path) {
    try {
      return new String(Files.readAllBytes(Paths.get(path)), UTF_8);
    } catch (IOException | InvalidPathException e) {
      return null;
    }
  }
}
