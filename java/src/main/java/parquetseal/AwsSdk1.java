package parquetseal;

import com.amazonaws.client.builder.AwsClientBuilder.EndpointConfiguration;
import com.amazonaws.services.kms.AWSKMS;
import com.amazonaws.services.kms.AWSKMSClientBuilder;
import com.amazonaws.services.kms.model.DecryptRequest;
import com.amazonaws.services.kms.model.EncryptRequest;
import com.amazonaws.util.BinaryUtils;
import java.nio.ByteBuffer;

/** The SDK of Hadoop 3.3, and so of Spark 3.5. An empty region stands for its own default. */
final class AwsSdk1 implements AwsKmsClient.Sdk {
  private final AWSKMS kms;

  AwsSdk1(String region, String endpoint) {
    AWSKMSClientBuilder builder = AWSKMSClientBuilder.standard();
    String named = region.isEmpty() ? null : region;
    if (endpoint == null) {
      builder.setRegion(named);
    } else {
      builder.setEndpointConfiguration(new EndpointConfiguration(endpoint, named));
    }
    kms = builder.build();
  }

  @Override
  public byte[] encrypt(String id, byte[] key) {
    EncryptRequest request = new EncryptRequest().withKeyId(id).withPlaintext(ByteBuffer.wrap(key));
    return BinaryUtils.copyBytesFrom(kms.encrypt(request).getCiphertextBlob());
  }

  @Override
  public byte[] decrypt(String id, byte[] wrapped) {
    DecryptRequest request =
        new DecryptRequest().withKeyId(id).withCiphertextBlob(ByteBuffer.wrap(wrapped));
    return BinaryUtils.copyBytesFrom(kms.decrypt(request).getPlaintext());
  }

  @Override
  public String keyOf(byte[] wrapped) {
    DecryptRequest request = new DecryptRequest().withCiphertextBlob(ByteBuffer.wrap(wrapped));
    return kms.decrypt(request).getKeyId();
  }
}
