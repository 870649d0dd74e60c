/**
 * Frames between this tab and one kernel. They arrive on IOPub, and leave on the
 * control channel, which the kernel serves even while a cell blocks. Fragments are
 * numbered both ways, so that a lost one is noticed: `tab_line.py` is the other end.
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
/** Drawing a cell's output can freeze the page, so the kernel waits this much longer for each character. */
const DRAWING_MS = 0.5;
const LONGEST_DRAWING_MS = 120_000;

/** A fragment, or a ping that says how many were sent before it. */
type FromKernel = { tab: string; line: string; job: string } & (
  { seq: number; last: boolean } | { sent: number; round: number }
);

interface IToKernel {
  job: string;
  last?: boolean;
  /** The round of a ping that came before some fragments did. */
  resend?: number;
  /** The tab's keys have changed, so the kernel must forget what it derived from them. */
  lock?: true;
  /** Asks for a ping. */
  poll?: true;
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

/** The count of fragments each way since the kernel last began afresh. */
class Line {
  readonly fragments = new Map<string, Uint8Array[]>();
  sent = 0;
  received = 0;

  constructor(readonly id: string) {}
}

export class KernelChannel<Incoming, Outgoing extends { job: string }> {
  /** Absent until the kernel has spoken: before that, it may have no handler for our messages. */
  private _line?: Line;
  private _drawnBy = 0;
  private _sending = Promise.resolve();

  /** @param _onReset - Called when the kernel has given up all its jobs. */
  constructor(
    private readonly _kernel: Kernel.IKernelConnection,
    private readonly _tab: string,
    private readonly _onFrame: (message: Incoming, data: Uint8Array[]) => void,
    private readonly _onReset: () => void
  ) {
    _kernel.iopubMessage.connect((_, message) => this._receive(message));
  }

  get isOpen(): boolean {
    return this._line !== undefined;
  }

  send(message: Outgoing, data: Uint8Array = EMPTY): void {
    const json = utf8(JSON.stringify(message));
    const head = [uint32(json.length), uint32(data.length), json];
    const fragments =
      data.length < FRAGMENT_SIZE
        ? fragmentsOf(concat([...head, data]))
        : [concat(head), data].flatMap(fragmentsOf);
    fragments.forEach((fragment, index) =>
      this.signal(
        { job: message.job, last: index === fragments.length - 1 },
        fragment
      )
    );
  }

  /** Messages leave in order, one per task, so that a large frame does not freeze the page. */
  signal(content: IToKernel, fragment?: Uint8Array): void {
    const line = this._line;
    this._sending = this._sending
      .then(async () => {
        if (line && (line === this._line || content.lock)) {
          this._post(line, content, fragment);
          await nextTask();
        }
      })
      // The kernel is gone, and with it whoever was waiting.
      .catch(() => undefined);
  }

  reset(): void {
    this._line = undefined;
    this._onReset();
  }

  private _post(line: Line, content: IToKernel, fragment?: Uint8Array): void {
    const numbers = {
      line: line.id,
      seq: line.sent++,
      received: line.received
    };
    // JupyterLab's types list only the standard messages.
    const control = KernelMessage.createMessage<KernelMessage.IDebugRequestMsg>(
      {
        msgType: MESSAGE_TYPE as 'debug_request',
        channel: 'control',
        session: this._kernel.clientId,
        username: this._kernel.username,
        content: {
          ...content,
          ...numbers,
          drawing: Math.max(0, this._drawnBy - Date.now()) / 1000,
          tab: this._tab,
          quiet: true
        } as never,
        buffers: fragment ? [fragment.slice()] : []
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
    if (header.msg_type === 'stream') {
      const { text } = content as KernelMessage.IStreamMsg['content'];
      this._drawnBy = Math.min(
        Math.max(this._drawnBy, Date.now()) + DRAWING_MS * text.length,
        Date.now() + LONGEST_DRAWING_MS
      );
    }
    const message = content as unknown as FromKernel;
    // Every tab on the kernel hears this; only the one that ran the cell answers.
    if (
      (header.msg_type as string) !== MESSAGE_TYPE ||
      message.tab !== this._tab
    ) {
      return;
    }
    if (this._line?.id !== message.line) {
      this.reset();
      this._line = new Line(message.line);
    }
    const { job } = message;
    if ('round' in message) {
      const hasAll = message.sent <= this._line.received;
      this.signal({ job, resend: hasAll ? undefined : message.round });
    } else if (message.seq === this._line.received && buffers?.length) {
      this._line.received++;
      const [buffer] = buffers;
      const fragment = ArrayBuffer.isView(buffer)
        ? new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength)
        : new Uint8Array(buffer);
      this._collect(this._line, job, fragment, message.last);
    }
  }

  private _collect(
    line: Line,
    job: string,
    fragment: Uint8Array,
    isLast: boolean
  ): void {
    const fragments = [...(line.fragments.get(job) ?? []), fragment];
    if (!isLast) {
      line.fragments.set(job, fragments);
      // On a slow line the kernel's pings queue behind its data, and must not go unanswered for that long.
      this.signal({ job });
      return;
    }
    line.fragments.delete(job);
    // Only the message is joined here. Joining a row group is work for the worker.
    const split = LENGTHS_SIZE + readUint32(fragments[0]);
    const head = concat(
      fragments.splice(0, Math.ceil(split / fragments[0].length))
    );
    this._onFrame(
      JSON.parse(textOf(head.subarray(LENGTHS_SIZE, split))) as Incoming,
      [head.subarray(split), ...fragments]
    );
  }
}
