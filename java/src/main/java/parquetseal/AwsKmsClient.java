package parquetseal;

import java.util.Base64;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.parquet.crypto.KeyAccessDeniedException;
import org.apache.parquet.crypto.ParquetCryptoRuntimeException;
import org.apache.parquet.crypto.keytools.KmsClient;

/** AWS KMS, through whichever SDK the cluster provides, and with that SDK's credentials. */
public final class AwsKmsClient implements KmsClient {
  /** The calls that both SDKs have. */
  interface Sdk {
    byte[] encrypt(String id, byte[] key);

    byte[] decrypt(String id, byte[] wrapped);

    /** The ARN of the key that a ciphertext names. */
    String keyOf(byte[] wrapped);
  }

  private final Pattern arn = Pattern.compile("arn:[\\w-]+:kms:([a-z]{2,4}(-[a-z]+)+-\\d+):.*");
  private final Map<String, Sdk> byRegion = new ConcurrentHashMap<>();
  private String endpoint;
  private String ownRegion;

  @Override
  public void initialize(Configuration configuration, String instance, String url, String token) {
    Options options = new Options(configuration);
    // Never the file's address: the cluster's credentials go there.
    endpoint = options.get("kms.instance.url");
    String named = options.get("seal.aws.region");
    ownRegion = named == null ? System.getenv().getOrDefault("AWS_REGION", "") : named;
  }

  @Override
  public String wrapKey(byte[] key, String id) {
    return Base64.getEncoder().encodeToString(ask(id, sdk -> sdk.encrypt(id, key)));
  }

  @Override
  public byte[] unwrapKey(String wrapped, String id) {
    byte[] blob = Base64.getDecoder().decode(wrapped);
    boolean hasReplicas = id.contains(":key/mrk-") && !ownRegion.isEmpty();
    String replica = hasReplicas ? id.replaceFirst(":kms:[^:]+", ":kms:" + ownRegion) : id;
    try {
      return ask(replica, sdk -> decrypt(sdk, replica, blob));
    } catch (ParquetCryptoRuntimeException e) {
      if (replica.equals(id)) {
        throw e;
      }
      return ask(id, sdk -> decrypt(sdk, id, blob));
    }
  }

  /** An alias may have named another key before, which must be in the alias's account. */
  private byte[] decrypt(Sdk sdk, String id, byte[] blob) {
    try {
      return sdk.decrypt(id, blob);
    } catch (RuntimeException e) {
      int alias = id.indexOf("alias/");
      // Both SDKs word a refusal so. Neither has a class for a denial.
      if (alias < 0 || !e.toString().contains("Status Code: 400")) {
        throw e;
      }
      String former = sdk.keyOf(blob).replaceFirst(".*/", "");
      return sdk.decrypt(alias == 0 ? former : id.substring(0, alias) + "key/" + former, blob);
    }
  }

  private byte[] ask(String id, Function<Sdk, byte[]> call) {
    Matcher named = arn.matcher(id);
    String region = named.matches() ? named.group(1) : ownRegion;
    if (!partition(region).equals(partition(ownRegion))) {
      throw new KeyAccessDeniedException(
          "The key '" + id + "' is in another partition of AWS, which was not contacted.");
    }
    Sdk sdk = byRegion.computeIfAbsent(region, this::connect);
    try {
      return call.apply(sdk);
    } catch (RuntimeException e) {
      String cause = e.getClass().getSimpleName();
      if (cause.matches("Sts.*|AWSSecurityToken.*")) {
        throw new ParquetCryptoRuntimeException(
            "The cluster's AWS role could not be assumed. Check its ARN and its trust policy.", e);
      }
      throw new ParquetCryptoRuntimeException(
          "AWS KMS failed with " + cause + " for the key '" + id + "'. Check the key, and the"
              + " cluster's credentials and permissions.", e);
    }
  }

  private String partition(String region) {
    return region.replaceFirst("^(?:(cn|us-gov|\\w+-iso\\w?|eusc)-)?.*", "$1");
  }

  private Sdk connect(String region) {
    if (has("software.amazon.awssdk.services.kms.KmsClient")) {
      return new AwsSdk2(region, endpoint);
    }
    if (has("com.amazonaws.services.kms.AWSKMS")) {
      return new AwsSdk1(region, endpoint);
    }
    throw new ParquetCryptoRuntimeException(
        "AWS KMS needs the AWS SDK on Spark's class path. Add hadoop-aws, which brings it.");
  }

  private boolean has(String name) {
    return getClass().getClassLoader().getResource(name.replace('.', '/') + ".class") != null;
  }
}
