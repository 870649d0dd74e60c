import { KEYS } from './files.js';

const LIST = `k1:${KEYS.k1}, k2:${KEYS.k2}`;

export const CLEAN = {
  'footer.key': 'k1',
  'column.keys': { k2: ['SSN', 'Straße'] },
  'plaintext.footer': true,
  'key.list': { k1: KEYS.k1, k2: KEYS.k2 }
};

const PAIRS = Object.entries({
  'footer.key': 'k1',
  'column.keys': 'k2:SSN,Straße',
  'plaintext.footer': 'true',
  'key.list': LIST
});
const lines = format =>
  PAIRS.map(([name, value]) =>
    format(`parquet.encryption.${name}`, value)
  ).join('\n');

/** `CLEAN`, as people write it. */
export const SETTINGS_FILES = {
  properties: `# Production\n\n! also a comment\n${lines((name, value) => `${name} = ${value}`)}\n`,
  'properties as Java saves them': lines(
    (name, value) =>
      `${name}=${value.replace(/[:=]/g, '\\$&').replace('ß', '\\u00df').replace(', ', ',\\\n   ')}`
  ),
  'spark-defaults.conf': lines(
    (name, value) => `spark.hadoop.${name}   ${value}`
  ),
  'older and bare names': `encryption.footer.key: k1\ncolumn.keys=k2:SSN,Straße;\nplaintext.footer=TRUE\nkey.list=${LIST},`,
  json: JSON.stringify(CLEAN, null, 2),
  'json with a comment and a trailing comma': `// Production\n{\n${lines((name, value) => `"${name}": "${value}",`)}\n}`,
  xml: `<?xml version="1.0"?>\n<!-- Production -->\n<configuration>\n${lines((name, value) => `<property>\n<name>${name}</name>\n<value>${value}</value></property>`)}</configuration>`,
  scala: lines(
    (name, value) => `sc.hadoopConfiguration.set("${name}" ,\n  "${value}")`
  ),
  pyspark: `df.write \\\n${lines((name, value) => `  .option('${name}', '${value}') \\`)}`,
  hive: `TBLPROPERTIES (\n${lines((name, value) => `'${name}'='${value}',`)}\n);`,
  'hive SET': lines((name, value) => `SET ${name}=${value};`)
};
