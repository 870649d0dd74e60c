/** All of the widget that a notebook may store. The rest comes as messages, which it does not. */
const ASK_AGAIN_MS = 4000;

export default {
  render({ model, el }) {
    const job = Math.random().toString(36);
    const loaded = (globalThis.parquetSealViews ??= {});
    const note = Object.assign(document.createElement('pre'), {
      textContent: `${model.get('summary')}\nWaiting for the kernel, which is busy or not running…`
    });
    let remove;
    const greet = () =>
      model.send({ job, kind: 'greet', has: Object.keys(loaded) });
    // A server drops messages while a cell prints too much.
    const timer = setInterval(greet, ASK_AGAIN_MS);
    async function onGreeting(message, buffers) {
      if (message.job === job) {
        stopAsking();
        loaded[message.version] ??= import(
          URL.createObjectURL(
            new Blob([buffers[0]], { type: 'text/javascript' })
          )
        );
        remove = (await loaded[message.version]).show(model, el, message);
      }
    }
    function stopAsking() {
      clearInterval(timer);
      model.off('msg:custom', onGreeting);
    }
    el.append(note);
    model.on('msg:custom', onGreeting);
    greet();
    return () => {
      stopAsking();
      remove?.();
    };
  }
};
