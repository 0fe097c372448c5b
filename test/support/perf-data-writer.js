// Writes perf.data as perf does, in a file, a pipe or a folder, and as simpleperf does.
import {
  addressOf,
  kallsymsOf,
  nanosecondsOf,
  preamble,
  recordOf,
  storedZstd,
  tracingBlocks,
  Writer,
} from './binary-records.js';
import { completed } from './events.js';

/** Identifier, tid, time, call chain, CPU, raw. */
const SAMPLE_TYPE = (1 << 16) | (1 << 1) | (1 << 2) | (1 << 5) | (1 << 7) | (1 << 10);
const FIRST_ID = 77;

function record(type, body, misc = 0) {
  return body
    .fresh()
    .number(4, type)
    .number(2, misc, body.align(8).length + 8)
    .bytes(body);
}

/** An event may have `lostBefore`, or `forkedFrom` in place of a name of its own. */
function recordsOf(events, machine, { ids, roundEvents, marksRounds = true }) {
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
      const chain = event.stack
        ? [-128, ...event.stack.map((name) => name && addressOf(name, machine)), -512, 0x401000]
        : [];
      const sample = out
        .fresh()
        .number(8, idOf(event))
        .number(4, event.pid, event.pid)
        .number(8, nanosecondsOf(event))
        .number(4, event.cpu, 0);
      out.bytes(record(9, sample.number(8, chain.length, ...chain).sized(4, recordOf(event, machine))));
    }
    if (marksRounds) out.bytes(record(68, out.fresh()));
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

const ATTR_FLAGS = { oneCommand: 12n, trailer: 18n, overwrite: 27n };

function attrOf(out, { type = 2, config = 500, period = 1, ...flags }) {
  const bits = Object.entries(ATTR_FLAGS)
    .filter(([name]) => flags[name] || name === 'trailer')
    .reduce((all, [, bit]) => all | (1n << (out.bigEndian ? 63n - bit : bit)), 0n);
  return out.fresh().number(4, type, 64).number(8, config, period, SAMPLE_TYPE, 0, bits, 0, 0);
}

function tracingDataOf(machine) {
  return tracingBlocks(machine, '')
    .reduce((all, block) => all.bytes(block), preamble(machine, '0.6'))
    .sized(8, '')
    .align(8);
}

/** The features that were asked for, as [bit, content]. */
function featuresOf(out, { cpus, commandLine, isFolder, notes }) {
  const words = commandLine?.split(' ');
  return [
    [7, cpus && out.fresh().number(4, cpus, cpus)],
    [11, words?.reduce((all, word) => all.sized(4, `${word}\0\0`), out.fresh().number(4, words.length))],
    [24, isFolder && out.fresh().number(8, 1)],
    [129, notes && out.fresh().bytes(notes)],
  ].filter(([, content]) => content);
}

/** `attrs` are [attr, ids]. With `attrsLast` they follow everything else, as `perf inject` leaves them. */
function fileOf(out, attrs, data, features, attrsLast) {
  const attrsBytes = attrs.reduce((sum, [, ids]) => sum + 80 + 8 * ids.length, 0);
  const dataAt = 104 + (attrsLast ? 0 : attrsBytes);
  const tail = out.fresh();
  let at = dataAt + data.length + 16 * features.length;
  for (const [, content] of features) tail.number(8, (at += content.length) - content.length, content.length);
  for (const [, content] of features) tail.bytes(content);
  const idsAt = attrsLast ? at : 104;
  const [ids, table] = [out.fresh(), out.fresh()];
  for (const [attr, own] of attrs) {
    table.bytes(attr).number(8, idsAt + ids.length, 8 * own.length);
    ids.number(8, ...own);
  }
  const bitmap = features.reduce((all, [bit]) => all | (1n << BigInt(bit)), 0n);
  out.number(8, 104, 80, idsAt + ids.length, table.length, dataAt, data.length, 0, 0);
  for (let bit = 0; bit < 256; bit += 8 * out.long) out.number(out.long, bitmap >> BigInt(bit));
  const parts = attrsLast ? [data, tail, ids, table] : [ids, table, data, tail];
  return parts.reduce((all, part) => all.bytes(part), out).done();
}

const idsOf = (buffers, first = FIRST_ID) => Array.from({ length: buffers }, (_, cpu) => first + cpu);
const magicOf = (machine) => new Writer(machine).bytes(machine.bigEndian ? '2ELIFREP' : 'PERFILE2');

/**
 * With `buffers`, each of so many CPUs has an id of its own, as in a recording of the whole system. `pid` is that of the
 * one thread that was followed. `lost` has perf's closing counts: of `ours`, of `others` and of the `filtered`.
 */
export function perfDataOf(events, options = {}) {
  const { pipe, compress, buffers = 1, roundEvents = 40, pid = -1, lost = {}, attrsLast, bigEndian, long } = options;
  const machine = { bigEndian, long };
  const out = magicOf(machine);
  const [ids, otherIds] = [idsOf(buffers), idsOf(buffers, 9000)];
  const attrs = [[attrOf(out, { config: 502, ...options }), ids]];
  if (lost.others) attrs.push([attrOf(out, { type: 1, config: 0, period: 4000 }), otherIds]);
  const records = recordsOf(completed(events), machine, { ids, roundEvents });
  const data = record(73, out.fresh().number(8, 1, pid, 0, 0)).bytes(compress ? compressed(records) : records);
  for (const [what, count] of Object.entries(lost)) {
    const body = out.fresh().number(8, count, 0, 0, 0, what === 'others' ? otherIds[0] : ids[0]);
    data.bytes(record(13, body, what === 'filtered' ? 0x8000 : 0));
  }
  const tracing = tracingDataOf(machine);
  const features = featuresOf(out, options);
  if (!pipe) return fileOf(out, attrs, data, [[1, tracing], ...features], attrsLast);
  out.number(8, 16);
  for (const [attr, own] of attrs) out.bytes(record(64, attr.number(8, ...own)));
  for (const [bit, content] of features) out.bytes(record(80, out.fresh().number(8, bit).bytes(content)));
  return out
    .bytes(record(66, out.fresh().number(4, tracing.length)))
    .bytes(tracing)
    .bytes(data)
    .done();
}

/** The files of `perf record --threads`, by name. Each data.N has `cpusPerFile` of the 8 CPUs. */
export function perfFolderOf(events, { compress, cpusPerFile = 1, ...machine } = {}) {
  const files = { data: perfDataOf([], { ...machine, buffers: 8, cpus: 8, isFolder: true }) };
  for (let number = 0; number < 8 / cpusPerFile; number++) {
    const own = completed(events).filter(({ cpu }) => Math.floor((cpu % 8) / cpusPerFile) === number);
    const records = recordsOf(own, machine, { ids: idsOf(8), roundEvents: 40, marksRounds: false });
    files[`data.${number}`] = (compress ? compressed(records) : records).done();
  }
  return files;
}

/** A record of simpleperf's own, whose size has 32 bits; cut into pieces unless it is `whole` or short. */
function simpleperfRecord(type, content, whole) {
  const body = content.fresh().sized(4, content).align(8);
  const size = body.length + 8;
  const long = body
    .fresh()
    .number(4, type)
    .number(2, size >> 16, size)
    .bytes(body);
  if (whole || size < 2 ** 16) return long;
  const [bytes, out] = [long.done(), body.fresh()];
  for (let at = 0; at < size; at += 65_520)
    out.bytes(record(32772, out.fresh().bytes(bytes.subarray(at, at + 65_520))));
  return out.bytes(record(32773, out.fresh()));
}

/** Its symbols and formats are records among the data. `moreSymbols` lengthens the first. */
export function simpleperfOf(events, { compress, formatsType = 32777, moreSymbols = 0, ...options } = {}) {
  const machine = { bigEndian: options.bigEndian, long: options.long };
  const out = magicOf(machine);
  const ids = idsOf(8);
  const symbols = out.fresh().bytes('00001000 A padding\n'.repeat(moreSymbols) + kallsymsOf(machine));
  const records = simpleperfRecord(32769, symbols, compress)
    .bytes(simpleperfRecord(formatsType, tracingDataOf(machine), compress))
    .bytes(recordsOf(completed(events), machine, { ids, roundEvents: 40, marksRounds: false }));
  const features = featuresOf(out, { commandLine: '/system/bin/simpleperf record -a', ...options });
  return fileOf(out, [[attrOf(out, {}), ids]], compress ? compressed(records) : records, features);
}
