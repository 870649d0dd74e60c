package parquetseal;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Just enough JSON for flat requests, and for replies whose fields hold base64 or tokens. */
final class Json {
  private Json() {}

  /** The first text under that name, at any depth; null if there is none. */
  static String field(String json, String name) {
    Matcher found = Pattern.compile("\"" + name + "\"\\s*:\\s*\"([^\"]*)\"").matcher(json);
    return found.find() ? found.group(1).replace("\\/", "/") : null;
  }

  /** A value may come from a file, so whatever could end it is escaped. */
  static String object(String... namesAndValues) {
    StringBuilder json = new StringBuilder("{");
    for (int i = 0; i < namesAndValues.length; i++) {
      json.append(i == 0 ? "\"" : i % 2 == 0 ? ",\"" : ":\"");
      for (char c : namesAndValues[i].toCharArray()) {
        json.append(c < ' ' || c == '"' || c == '\\' ? String.format("\\u%04x", (int) c) : c);
      }
      json.append('"');
    }
    return json.append('}').toString();
  }
}
