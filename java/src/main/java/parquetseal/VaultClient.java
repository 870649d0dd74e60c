package parquetseal;

import java.util.Arrays;
import java.util.Base64;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.parquet.crypto.keytools.KmsClient;

/** The Transit engine of HashiCorp Vault or OpenBao. The instance id is its mount. */
public final class VaultClient implements KmsClient {
  private Options options;
  private HttpService http;
  private String mount;

  @Override
  public void initialize(Configuration configuration, String instance, String url, String token) {
    options = new Options(configuration);
    http = new HttpService("Vault", options.url(url));
    String own = Options.unlessDefault(instance) == null ? "transit" : instance;
    String namespace = options.get("seal.vault.namespace");
    boolean isBare = own.matches("/*[^/]+/*");
    mount =
        Arrays.stream((isBare && namespace != null ? namespace + "/" + own : own).split("/"))
            .filter(step -> !step.isEmpty())
            .map(HttpService::segment)
            .collect(Collectors.joining("/"));
  }

  @Override
  public String wrapKey(byte[] key, String id) {
    // Encrypting under an unknown name creates a key of the type given. With this one, it cannot.
    String body = Json.object("plaintext", Base64.getEncoder().encodeToString(key), "type", "none");
    return call("encrypt", id, body, "ciphertext");
  }

  @Override
  public byte[] unwrapKey(String wrapped, String id) {
    String body = Json.object("ciphertext", wrapped);
    return Base64.getDecoder().decode(call("decrypt", id, body, "plaintext"));
  }

  private String call(String action, String id, String body, String field) {
    String path = "/v1/" + mount + "/" + action + "/" + HttpService.segment(id);
    String[] headers = {"Content-Type", "application/json", "X-Vault-Token", options.token()};
    return http.post(path, body, field, "the key '" + id + "'", headers);
  }
}
