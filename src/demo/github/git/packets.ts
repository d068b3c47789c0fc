import type { RefUpdate } from './refs.ts';

// Git's pkt-line framing: four hex digits of length, then the data.

const FLUSH = Buffer.from('0000');

/** The ref updates that a push asks for. */
export function requestedUpdates(request: Buffer): RefUpdate[] {
  return readPackets(request).flatMap((packet) => {
    const [, before, after, ref] = /^([0-9a-f]{40}) ([0-9a-f]{40}) ([^\0\n]+)/.exec(packet.toString()) ?? [];
    return before && after && ref ? [{ ref, before, after }] : [];
  });
}

/** Whether the reply to a push says that this ref moved. */
export function wasAccepted(reply: Buffer, ref: string): boolean {
  return reply.includes(`ok ${ref}\n`);
}

/** The packets up to the first flush. */
export function readPackets(stream: Buffer): Buffer[] {
  const packets: Buffer[] = [];
  for (let offset = 0; ; ) {
    const length = Number.parseInt(stream.toString('ascii', offset, offset + 4), 16);
    if (!(length >= 4)) return packets;
    packets.push(stream.subarray(offset + 4, offset + length));
    offset += length;
  }
}

export function writePackets(packets: Buffer[]): Buffer {
  const header = (packet: Buffer): Buffer => Buffer.from((packet.length + 4).toString(16).padStart(4, '0'));
  return Buffer.concat([...packets.flatMap((packet) => [header(packet), packet]), FLUSH]);
}
