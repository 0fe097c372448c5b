// Times the built page in Chromium. docs/performance.md describes the method.
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { HARD_CASES, writeHardCase, writeRepeated } from '../support/large-traces.js';
import { measureBareRead, measureCommand, measurePage } from './measure.js';

const USAGE = `Usage: npm run bench -- [options] [TRACE ...]

Times each TRACE, and compares those after the first with the first.
Without one, repeats a fixture to make its own.

  --symbols FILE   open this kallsyms with each perf.data
  --perf FILE      also time "perf kmem --slab --caller stat" on this perf.data
  --size GB        size of the trace that is made; may be repeated (default 1)
  --hard           time the hard cases, each at a tenth of its size and in full
  --cold           choose the file as soon as the page is there, before it has warmed up
  --runs N         runs to take the median of (default 5)
  --workers N      number of readers, in place of one for each core`;

const text = { type: 'string' };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    symbols: text,
    perf: text,
    size: { ...text, multiple: true },
    hard: { type: 'boolean' },
    cold: { type: 'boolean' },
    runs: text,
    workers: text,
    help: { type: 'boolean' },
  },
});
const runs = Number(values.runs ?? 5);
const pageOptions = { query: values.workers ? `?workers=${values.workers}` : '', cold: values.cold };
const UNPACKERS = { gz: 'gzip', zst: 'zstd', xz: 'xz' };

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const medianOf = (results, pick) => median(results.map(pick));
const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;
const times = (ratio) => `${ratio.toFixed(2)}x`;
const mebibytes = (bytes) => `${Math.round(bytes / 2 ** 20)} MiB`;
const print = (label, value) => console.log(`  ${label.padEnd(26)}${value}`);

function slowestInteraction(results) {
  const medians = Object.keys(results[0].interactions).map((name) => [
    name,
    medianOf(results, (result) => result.interactions[name]),
  ]);
  const [view, viewMs] = medians.filter(([name]) => name.startsWith('view')).sort((a, b) => b[1] - a[1])[0];
  return [...medians.slice(0, 3), [`slowest ${view}`, viewMs]]
    .map(([name, ms]) => `${name} ${Math.round(ms)} ms`)
    .join(', ');
}

function printTrace({ path, pages, reads, unpacks }, first, perfMs) {
  const bytes = statSync(path).size;
  const ms = medianOf(pages, (page) => page.ms);
  const [{ events, timings, isFolded }] = pages;
  const stage = (name) => medianOf(pages, (page) => page.timings[name]);
  const rate = (stageMs) =>
    `${seconds(stageMs)}, ${(events / stageMs / 1000).toFixed(1)} M events/s, ${Math.round(bytes / stageMs / 1000)} MB/s`;
  console.log(
    `\n${basename(path)}: ${Math.round(bytes / 1e6)} MB, ${events.toLocaleString('en')} events${isFolded ? ', past the memory budget' : ''}`,
  );
  print('file chosen to ready', rate(ms));
  print('bare read', `${seconds(median(reads))}; the page takes ${times(ms / median(reads))} that`);
  if (perfMs) print('perf kmem', `${seconds(perfMs)}; the page is ${times(perfMs / ms)} as fast`);
  if (first.path !== path) {
    const firstMs = medianOf(first.pages, (page) => page.ms);
    const perByte = ms / bytes / (firstMs / statSync(first.path).size);
    if (unpacks.length > 0)
      print(
        'native unpacking',
        `${seconds(median(unpacks))}; the page takes ${times(ms / (median(unpacks) + firstMs))} that plus the first file`,
      );
    else
      print(
        'against the first file',
        `${times(perByte)} the time per byte, ${times(ms / events / (firstMs / first.pages[0].events))} per event`,
      );
  }
  print(`decoding, sum of ${timings.readers}`, rate(stage('decodeMs')));
  print('joining', rate(stage('joinMs')));
  print('naming, findings, drawing', seconds(medianOf(pages, (page) => page.ms - page.timings.loadMs)));
  print('first timeline', seconds(medianOf(pages, (page) => page.firstTimelineMs)));
  print('longest main-thread task', `${medianOf(pages, (page) => page.longestTaskMs) || 'under 50'} ms`);
  print('interactions', slowestInteraction(pages));
  print('peak memory', mebibytes(Math.max(...pages.map((page) => page.peakBytes))));
}

async function benchTraces(paths) {
  const symbols = values.symbols ? [values.symbols] : [];
  const traces = paths.map((path) => ({ path, pages: [], reads: [], unpacks: [] }));
  const perfRuns = [];
  for (let run = 0; run < runs; run++) {
    for (const { path, pages, reads, unpacks } of traces) {
      // First, so that it also brings the file into the page cache.
      reads.push(await measureBareRead(path));
      pages.push(await measurePage([path, ...(/\.data\b/.test(path) ? symbols : [])], pageOptions));
      const unpacker = UNPACKERS[path.split('.').pop()];
      if (unpacker) unpacks.push(measureCommand(unpacker, '-dc', path));
    }
    if (values.perf)
      perfRuns.push(measureCommand('perf', 'kmem', '-f', '-i', values.perf, '--slab', '--caller', 'stat'));
  }
  for (const trace of traces) printTrace(trace, traces[0], median(perfRuns));
}

async function benchHardCases(folder) {
  const path = join(folder, 'hard.txt');
  for (const [name, hardCase] of Object.entries(HARD_CASES)) {
    console.log(`\n${name}`);
    const measured = [];
    for (const scale of [0.1, 1]) {
      writeHardCase(path, hardCase, scale);
      const pages = [];
      for (let run = 0; run < runs; run++) pages.push(await measurePage([path], pageOptions));
      const [ms, peak] = [medianOf(pages, (page) => page.ms), medianOf(pages, (page) => page.peakBytes)];
      measured.push({ ms, peak });
      print(
        Math.round(hardCase.count * scale).toLocaleString('en'),
        `${seconds(ms)}, ${mebibytes(peak)}; ${slowestInteraction(pages)}`,
      );
    }
    print(
      'ten times the work',
      `${times(measured[1].ms / measured[0].ms)} the time, ${times(measured[1].peak / measured[0].peak)} the memory`,
    );
  }
}

function madeTraces(folder) {
  return (values.size ?? ['1']).map((gigabytes) => {
    const path = join(folder, `repeated-${gigabytes}GB.txt`);
    writeRepeated(path, Number(gigabytes) * 1e9);
    return path;
  });
}

if (values.help) console.log(USAGE);
else {
  console.log(`${cpus().length} cores of ${cpus()[0].model}; medians of ${runs} interleaved runs`);
  const folder = mkdtempSync(join(tmpdir(), 'kmemscope-bench-'));
  const paths = positionals.length > 0 ? positionals : values.perf ? [values.perf] : undefined;
  try {
    await (values.hard ? benchHardCases(folder) : benchTraces(paths ?? madeTraces(folder)));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
