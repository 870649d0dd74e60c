import java.io.FileOutputStream;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.parquet.crypto.ColumnEncryptionProperties;
import org.apache.parquet.crypto.FileEncryptionProperties;
import org.apache.parquet.hadoop.metadata.ColumnPath;
import org.apache.parquet.hadoop.rewrite.ParquetRewriter;
import org.apache.parquet.hadoop.rewrite.RewriteOptions;

/** The benchmark's job for parquet-java's rewriter. */
public class Rewrite {
  private static final byte[] KEY = "0123456789abcdef".getBytes();

  /** Encrypts INPUT to OUTPUT in COLUMNS, ROUNDS times after a warm-up, and prints the seconds. */
  public static void main(String[] args) throws Exception {
    List<String> columns = List.of(args[2].split(","));
    Configuration configuration = new Configuration();
    // The raw file system writes no checksum files, which the others do not write either.
    configuration.set("fs.file.impl", "org.apache.hadoop.fs.RawLocalFileSystem");
    List<Double> seconds = new ArrayList<>();
    for (int round = 0; round <= Integer.parseInt(args[3]); round++) {
      Files.deleteIfExists(Paths.get(args[1]));
      final long start = System.nanoTime();
      var keys = new HashMap<ColumnPath, ColumnEncryptionProperties>();
      for (String column : columns) {
        var key = ColumnEncryptionProperties.builder(column).withKey(KEY).build();
        keys.put(ColumnPath.get(column), key);
      }
      var encryption = FileEncryptionProperties.builder(KEY).withEncryptedColumns(keys).build();
      var options =
          new RewriteOptions.Builder(configuration, new Path(args[0]), new Path(args[1]))
              .encrypt(columns)
              .encryptionProperties(encryption)
              .build();
      try (var rewriter = new ParquetRewriter(options)) {
        rewriter.processBlocks();
      }
      try (var file = new FileOutputStream(args[1], true)) {
        file.getFD().sync();
      }
      seconds.add((System.nanoTime() - start) / 1e9);
    }
    System.out.println(seconds.subList(1, seconds.size()));
  }
}
