package parquetseal;

import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import org.apache.hadoop.conf.Configuration;
import org.apache.parquet.crypto.ParquetCryptoRuntimeException;
import org.apache.parquet.crypto.keytools.KmsClient;

/** IBM Key Protect, API v2, with an IAM token or an API key. */
public final class KeyProtectClient implements KmsClient {
  private Options options;
  private HttpService http;
  private String instance;
  private String issued;
  private Instant renewAt = Instant.MIN;

  @Override
  public void initialize(Configuration configuration, String instance, String url, String token) {
    if (Options.unlessDefault(instance) == null || !instance.matches("[\\w:/.-]+")) {
      throw new ParquetCryptoRuntimeException("Key Protect needs a valid kms.instance.id.");
    }
    this.instance = instance;
    options = new Options(configuration);
    http = new HttpService("Key Protect", options.url(url).replaceAll("/api/v2(/keys)?/?$", ""));
  }

  @Override
  public String wrapKey(byte[] key, String id) {
    String body = Json.object("plaintext", Base64.getEncoder().encodeToString(key));
    return act("wrap", id, body, "ciphertext");
  }

  @Override
  public byte[] unwrapKey(String wrapped, String id) {
    String body = Json.object("ciphertext", wrapped);
    return Base64.getDecoder().decode(act("unwrap", id, body, "plaintext"));
  }

  private String act(String action, String id, String body, String field) {
    String path = "/api/v2/keys/" + HttpService.segment(id) + "/actions/" + action;
    String[] headers = {
      "Content-Type", "application/vnd.ibm.kms.key_action+json",
      "Authorization", "Bearer " + token().replaceFirst("(?i)^Bearer\\s+", ""),
      "Bluemix-Instance", instance
    };
    return http.post(path, body, field, "the key '" + id + "'", headers);
  }

  private synchronized String token() {
    String apiKey = options.secret("seal.keyprotect.api.key");
    if (apiKey == null) {
      return options.token();
    }
    if (Instant.now().isAfter(renewAt)) {
      String url = options.get("seal.keyprotect.iam.url");
      String form =
          "grant_type=urn:ibm:params:oauth:grant-type:apikey&apikey=" + HttpService.segment(apiKey);
      String[] headers = {"Content-Type", "application/x-www-form-urlencoded"};
      issued =
          new HttpService("IBM Cloud IAM", url == null ? "https://iam.cloud.ibm.com" : url)
              .post("/identity/token", form, "access_token", "the API key", headers);
      // A token lasts an hour, unless the account has shortened that.
      renewAt = Instant.now().plus(Duration.ofMinutes(4));
    }
    return issued;
  }
}
