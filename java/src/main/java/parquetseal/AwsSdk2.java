package parquetseal;

import java.net.URI;
import software.amazon.awssdk.core.SdkBytes;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.kms.KmsClient;

/** The SDK of Hadoop 3.4 and later. An empty region stands for its own default. */
final class AwsSdk2 implements AwsKmsClient.Sdk {
  private final KmsClient kms;

  AwsSdk2(String region, String endpoint) {
    kms =
        KmsClient.builder()
            .region(region.isEmpty() ? null : Region.of(region))
            .endpointOverride(endpoint == null ? null : URI.create(endpoint))
            .build();
  }

  @Override
  public byte[] encrypt(String id, byte[] key) {
    return kms.encrypt(request -> request.keyId(id).plaintext(SdkBytes.fromByteArray(key)))
        .ciphertextBlob()
        .asByteArray();
  }

  @Override
  public byte[] decrypt(String id, byte[] wrapped) {
    return kms.decrypt(request -> request.keyId(id).ciphertextBlob(SdkBytes.fromByteArray(wrapped)))
        .plaintext()
        .asByteArray();
  }

  @Override
  public String keyOf(byte[] wrapped) {
    return kms.decrypt(request -> request.ciphertextBlob(SdkBytes.fromByteArray(wrapped))).keyId();
  }
}
