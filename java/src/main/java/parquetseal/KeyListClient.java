package parquetseal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.apache.hadoop.conf.Configuration;
import org.apache.parquet.crypto.KeyAccessDeniedException;
import org.apache.parquet.crypto.ParquetCryptoRuntimeException;
import org.apache.parquet.crypto.keytools.KmsClient;

/** The master keys of key.list. Of several under one id, the first wraps and any unwraps. */
public final class KeyListClient implements KmsClient {
  private final Map<String, List<SecretKeySpec>> versions = new HashMap<>();
  private final SecureRandom random = new SecureRandom();

  @Override
  public void initialize(Configuration configuration, String instance, String url, String token) {
    String list = new Options(configuration).secret("key.list");
    String entries = list == null ? "" : list.replaceAll("(?m)^\\s*#.*", "");
    for (String entry : entries.split("[,;\r\n]")) {
      if (!entry.trim().isEmpty()) {
        add(entry);
      }
    }
  }

  /** Gives base64 of the nonce, the ciphertext and the tag. */
  @Override
  public String wrapKey(byte[] key, String id) {
    byte[] nonce = new byte[12];
    random.nextBytes(nonce);
    try {
      byte[] sealed = cipher(Cipher.ENCRYPT_MODE, keysOf(id).get(0), nonce, id).doFinal(key);
      ByteBuffer joined = ByteBuffer.allocate(nonce.length + sealed.length).put(nonce).put(sealed);
      return Base64.getEncoder().encodeToString(joined.array());
    } catch (GeneralSecurityException e) {
      throw new ParquetCryptoRuntimeException("This JVM cannot use AES-GCM with that key.", e);
    }
  }

  @Override
  public byte[] unwrapKey(String wrapped, String id) {
    // parquet-java's LocalWrapKmsClient puts the same string inside JSON.
    String inner = Json.field(wrapped, "encryptedKey");
    for (SecretKeySpec version : keysOf(id)) {
      byte[] key = open(inner == null ? wrapped : inner, version, id);
      if (key != null) {
        return key;
      }
    }
    throw new KeyAccessDeniedException(
        "The master key '" + id + "' is the wrong key for this file. Use the key that the file"
            + " was written with.");
  }

  private void add(String entry) {
    int colon = entry.lastIndexOf(':');
    String encoded = entry.substring(colon + 1).trim().replace('-', '+').replace('_', '/');
    // 32 hex digits are also valid base64, of another key.
    if (colon < 1
        || !encoded.matches("[\\w+/]{22}(==)?|[\\w+/]{32}|[\\w+/]{43}=?")
        || encoded.matches("(?=.*\\d)\\p{XDigit}{32}")) {
      throw new ParquetCryptoRuntimeException(
          "An entry of key.list is not id:<base64> with a key of 16, 24 or 32 bytes.");
    }
    versions
        .computeIfAbsent(entry.substring(0, colon).trim(), id -> new ArrayList<>())
        .add(new SecretKeySpec(Base64.getDecoder().decode(encoded), "AES"));
  }

  private List<SecretKeySpec> keysOf(String id) {
    if (!versions.containsKey(id)) {
      throw new KeyAccessDeniedException("The master key '" + id + "' is not in key.list.");
    }
    return versions.get(id);
  }

  private byte[] open(String wrapped, SecretKeySpec master, String id) {
    try {
      ByteBuffer rest = ByteBuffer.wrap(Base64.getDecoder().decode(wrapped));
      byte[] nonce = new byte[12];
      rest.get(nonce);
      return cipher(Cipher.DECRYPT_MODE, master, nonce, id)
          .doFinal(rest.array(), rest.position(), rest.remaining());
    } catch (GeneralSecurityException | RuntimeException e) {
      return null;
    }
  }

  private Cipher cipher(int mode, SecretKeySpec master, byte[] nonce, String id)
      throws GeneralSecurityException {
    Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
    cipher.init(mode, master, new GCMParameterSpec(128, nonce));
    cipher.updateAAD(id.getBytes(UTF_8));
    return cipher;
  }
}
