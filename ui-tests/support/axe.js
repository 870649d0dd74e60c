import AxeBuilder from '@axe-core/playwright';
import { expect } from '@playwright/test';

/** No serious finding in what we show, once it has stopped loading. */
export async function expectAccessible(
  page,
  what,
  selector = '.jp-ParquetSeal'
) {
  await expect(page.locator(`${selector} progress:visible`)).toHaveCount(0);
  const { violations, passes } = await new AxeBuilder({ page })
    .include(selector)
    .setLegacyMode()
    .analyze();
  const serious = violations
    .filter(({ impact }) => ['serious', 'critical'].includes(impact))
    .flatMap(({ id, nodes }) =>
      nodes
        .slice(0, 3)
        .map(node => `${id}: ${node.html} ${node.any[0]?.message}`)
    );
  expect(passes.length).toBeGreaterThan(0);
  expect.soft(serious, what).toEqual([]);
}
