// Writes perf.data files, in file or pipe mode.
import { addressOf, nanosecondsOf, preamble, recordOf, storedZstd, tracingBlocks, Writer } from './binary-records.js';
import { completed } from './events.js';

/** Identifier, tid, time, call chain, CPU, raw. */
const SAMPLE_TYPE = (1 << 16) | (1 << 1) | (1 << 2) | (1 << 5) | (1 << 7) | (1 << 10);
const FIRST_ID = 77;

function record(type, body) {
  return body
    .fresh()
    .number(4, type)
    .number(2, 0, body.align(8).length + 8)
    .bytes(body);
}

/** An event may have `lostBefore`, or `forkedFrom` in place of a name of its own. */
function recordsOf(events, machine, { ids, roundEvents }) {
  const out = new Writer(machine);
  const idOf = (event) => ids[event.cpu % ids.length];
  const named = new Map();
  const sideband = (type, body, event) =>
    out.bytes(
      record(
        type,
        body
          .align(8)
          .number(4, event.pid, event.pid)
          .number(8, nanosecondsOf(event) - 1n)
          .number(4, event.cpu, 0)
          .number(8, idOf(event)),
      ),
    );
  for (let from = 0; from < events.length; from += roundEvents) {
    const round = events.slice(from, from + roundEvents);
    for (const event of round) {
      const { pid, task, forkedFrom } = event;
      if (forkedFrom) sideband(7, out.fresh().number(4, pid, forkedFrom, pid, forkedFrom).number(8, 0), event);
      else if (named.get(pid) !== task) sideband(3, out.fresh().number(4, pid, pid).bytes(`${task}\0`), event);
      named.set(pid, task);
    }
    // As perf does: one CPU's buffer after another.
    for (const event of round.toSorted((a, b) => b.cpu - a.cpu)) {
      if (event.lostBefore) sideband(2, out.fresh().number(8, idOf(event), event.lostBefore), event);
      const chain = event.stack ? [-128, ...event.stack.map((name) => addressOf(name, machine)), -512, 0x401000] : [];
      const sample = out
        .fresh()
        .number(8, idOf(event))
        .number(4, event.pid, event.pid)
        .number(8, nanosecondsOf(event))
        .number(4, event.cpu, 0);
      out.bytes(record(9, sample.number(8, chain.length, ...chain).sized(4, recordOf(event, machine))));
    }
    out.bytes(record(68, out.fresh()));
  }
  return out;
}

/** One zstd stream that never ends, cut without regard to the records inside. */
function compressed(records) {
  const [plain, out] = [records.done(), records.fresh()];
  for (let at = 0; at < plain.length; at += 1001) {
    out.bytes(
      record(83, out.fresh().sized(8, storedZstd(plain.subarray(at, at + 1001), { first: at === 0, last: false }))),
    );
  }
  return out;
}

/** With `buffers`, each of so many CPUs has an id of its own, as in a recording of the whole system. */
export function perfDataOf(
  events,
  { pipe, compress, oneCommand, period = 1, buffers = 1, roundEvents = 40, ...machine } = {},
) {
  const ids = Array.from({ length: buffers }, (_, cpu) => FIRST_ID + cpu);
  const out = new Writer(machine);
  const records = recordsOf(completed(events), machine, { ids, roundEvents });
  const data = compress ? compressed(records) : records;
  const flag = (bit) => 1n << (out.bigEndian ? 63n - bit : bit);
  const flags = flag(18n) | (oneCommand ? flag(12n) : 0n);
  const attr = out.fresh().number(4, 2, 64).number(8, 500, period, SAMPLE_TYPE, 0, flags, 0, 0);
  const tracing = tracingBlocks(machine, '')
    .reduce((all, block) => all.bytes(block), preamble(machine, '0.6'))
    .sized(8, '')
    .align(8);
  out.bytes(out.bigEndian ? '2ELIFREP' : 'PERFILE2');
  if (pipe) {
    out
      .number(8, 16)
      .bytes(record(64, attr.number(8, ...ids)))
      .bytes(record(66, out.fresh().number(4, tracing.length)));
    return out.bytes(tracing).bytes(data).done();
  }
  const attrAt = 104 + 8 * buffers;
  const dataAt = attrAt + 80;
  out
    .number(8, 104, 80, attrAt, 80, dataAt, data.length, 0, 0, 2, 0, 0, 0)
    .number(8, ...ids)
    .bytes(attr)
    .number(8, 104, 8 * buffers);
  return out
    .bytes(data)
    .number(8, dataAt + data.length + 16, tracing.length)
    .bytes(tracing)
    .done();
}
