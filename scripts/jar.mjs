/** The jar for Spark. All else works without it, so a build goes on where it cannot be made. */
import { copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { maven, ROOT, succeeds, whenChanged } from './tools.mjs';

export const JAR = join(ROOT, 'parquet_seal/jars/parquet-seal-kms.jar');
const BUILD_JAR = ['--file=java/pom.xml', 'compiler:compile', 'jar:jar'];
const STAMP = 'build/jar.stamp';

export function buildJar() {
  if (!existsSync(JAR)) {
    rmSync(join(ROOT, STAMP), { force: true });
  }
  whenChanged(STAMP, ['java'], () => {
    [JAR, join(ROOT, 'build/java')].forEach(old =>
      rmSync(old, { recursive: true, force: true })
    );
    const command = maven(...BUILD_JAR);
    if (command && succeeds(...command)) {
      mkdirSync(dirname(JAR), { recursive: true });
      copyFileSync(join(ROOT, 'build/java/parquet-seal-kms.jar'), JAR);
    } else {
      console.warn(
        `The jar for Spark was not built. It needs a JDK and: mvn ${BUILD_JAR.join(' ')}`
      );
    }
  });
}
