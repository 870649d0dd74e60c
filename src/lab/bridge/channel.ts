/**
 * Frames between this tab and one kernel. They arrive on IOPub, and leave on the
 * control channel, which the kernel serves even while a cell blocks.
 */
import { KernelMessage, type Kernel } from '@jupyterlab/services';

import { concat, readUint32, textOf, uint32, utf8 } from '../../core/bytes.js';

const MESSAGE_TYPE = 'parquet_seal_message';
/** Well below the 10 MiB that Jupyter Server allows a WebSocket message. */
const FRAGMENT_SIZE = 2 ** 21;
const LENGTHS_SIZE = 8;

interface IFragmentHeader {
  tab: string;
  job: string;
  last: boolean;
}

export class KernelChannel<Incoming, Outgoing extends { job: string }> {
  private readonly _fragments = new Map<string, Uint8Array[]>();

  constructor(
    private readonly _kernel: Kernel.IKernelConnection,
    private readonly _tab: string,
    private readonly _onFrame: (message: Incoming, data: Uint8Array) => void
  ) {
    _kernel.iopubMessage.connect((_, message) => this._receive(message));
  }

  send(message: Outgoing, data: Uint8Array = new Uint8Array(0)): void {
    const json = utf8(JSON.stringify(message));
    const whole = concat([
      uint32(json.length),
      uint32(data.length),
      json,
      data
    ]);
    for (
      let start = 0;
      start < whole.length &&
      !this._kernel.isDisposed &&
      this._kernel.status !== 'dead';
      start += FRAGMENT_SIZE
    ) {
      const header: IFragmentHeader = {
        tab: this._tab,
        job: message.job,
        last: start + FRAGMENT_SIZE >= whole.length
      };
      // JupyterLab's types list only the standard messages.
      const control =
        KernelMessage.createMessage<KernelMessage.IDebugRequestMsg>({
          msgType: MESSAGE_TYPE as 'debug_request',
          channel: 'control',
          session: this._kernel.clientId,
          username: this._kernel.username,
          content: header as never,
          buffers: [whole.slice(start, start + FRAGMENT_SIZE).buffer]
        });
      this._kernel
        .sendControlMessage(control, false, true)
        .done.catch(() => undefined);
    }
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
      const whole = concat(fragments);
      const split = LENGTHS_SIZE + readUint32(whole);
      this._onFrame(
        JSON.parse(textOf(whole.subarray(LENGTHS_SIZE, split))) as Incoming,
        whole.subarray(split)
      );
    }
  }
}
