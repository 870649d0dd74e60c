/** Count, in the page, what a person does during `job`: a click or a double click, a field filled in, or Enter. */
export async function actionsOf(page, job) {
  await page.evaluate(() => {
    const actions = (window.actions = new Set());
    const on = (type, listener) =>
      window.addEventListener(type, listener, { capture: true });
    on('pointerdown', event => actions.add(event));
    on('dblclick', () => actions.delete([...actions].at(-1)));
    on('keydown', event => event.key === 'Enter' && actions.add(event));
    on(
      'input',
      ({ target }) => target.type !== 'checkbox' && actions.add(target)
    );
  });
  await job();
  return page.evaluate(() => window.actions.size);
}
