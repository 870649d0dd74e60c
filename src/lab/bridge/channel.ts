/**
 * Frames between this tab and one kernel. They arrive on IOPub, and leave on the
 * control channel, which the kernel serves even while a cell blocks.
 */
import { KernelMessage, type Kernel } from '@jupyterlab/services';

import {
  concat,
  EMPTY,
  readUint32,
  textOf,
  uint32,
  utf8
} from '../../core/bytes.js';
import { range } from '../../core/collections.js';

const MESSAGE_TYPE = 'parquet_seal_message';
/** Well below the 10 MiB that Jupyter Server allows a WebSocket message. */
const FRAGMENT_SIZE = 2 ** 20;
const LENGTHS_SIZE = 8;

interface IFragmentHeader {
  tab: string;
  job: string;
  last: boolean;
}

/** Not a timer, which a tab in the background would slow to one a second. */
function nextTask(): Promise<void> {
  return new Promise(resolve => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });
}

function fragmentsOf(bytes: Uint8Array): Uint8Array[] {
  return range(Math.ceil(bytes.length / FRAGMENT_SIZE)).map(index =>
    bytes.subarray(index * FRAGMENT_SIZE, (index + 1) * FRAGMENT_SIZE)
  );
}

export class KernelChannel<Incoming, Outgoing extends { job: string }> {
  private readonly _fragments = new Map<string, Uint8Array[]>();
  private _sending = Promise.resolve();

  constructor(
    private readonly _kernel: Kernel.IKernelConnection,
    private readonly _tab: string,
    private readonly _onFrame: (message: Incoming, data: Uint8Array[]) => void,
    private readonly _onPartialFrame: (job: string) => void
  ) {
    _kernel.iopubMessage.connect((_, message) => this._receive(message));
  }

  /** Frames leave in order, a fragment per task, so that a large one does not freeze the page. */
  send(message: Outgoing, data: Uint8Array = EMPTY): void {
    const json = utf8(JSON.stringify(message));
    const head = [uint32(json.length), uint32(data.length), json];
    const fragments =
      data.length < FRAGMENT_SIZE
        ? fragmentsOf(concat([...head, data]))
        : [concat(head), data].flatMap(fragmentsOf);
    this._sending = this._sending
      .then(async () => {
        for (const [index, fragment] of fragments.entries()) {
          this._sendFragment(
            {
              tab: this._tab,
              job: message.job,
              last: index === fragments.length - 1
            },
            fragment.slice()
          );
          await nextTask();
        }
      })
      // The kernel is gone, and with it whoever was waiting.
      .catch(() => undefined);
  }

  private _sendFragment(header: IFragmentHeader, fragment: Uint8Array): void {
    // JupyterLab's types list only the standard messages.
    const control = KernelMessage.createMessage<KernelMessage.IDebugRequestMsg>(
      {
        msgType: MESSAGE_TYPE as 'debug_request',
        channel: 'control',
        session: this._kernel.clientId,
        username: this._kernel.username,
        content: { ...header, quiet: true } as never,
        buffers: [fragment]
      }
    );
    // The kernel announces no status for these messages, so nothing else would end this future.
    this._kernel.sendControlMessage(control).dispose();
  }

  private _receive({
    header,
    content,
    buffers
  }: KernelMessage.IIOPubMessage): void {
    const { tab, job, last } = content as unknown as IFragmentHeader;
    // Every tab on the kernel hears this; only the one that ran the cell answers.
    if (
      (header.msg_type as string) !== MESSAGE_TYPE ||
      tab !== this._tab ||
      !buffers?.length
    ) {
      return;
    }
    const [buffer] = buffers;
    const fragment = ArrayBuffer.isView(buffer)
      ? new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength)
      : new Uint8Array(buffer);
    const fragments = [...(this._fragments.get(job) ?? []), fragment];
    this._fragments.set(job, fragments);
    if (last) {
      this._fragments.delete(job);
      // Only the message is joined here. Joining a row group is work for the worker.
      const split = LENGTHS_SIZE + readUint32(fragments[0]);
      const head = concat(
        fragments.splice(0, Math.ceil(split / fragments[0].length))
      );
      this._onFrame(
        JSON.parse(textOf(head.subarray(LENGTHS_SIZE, split))) as Incoming,
        [head.subarray(split), ...fragments]
      );
    } else {
      this._onPartialFrame(job);
    }
  }
}
