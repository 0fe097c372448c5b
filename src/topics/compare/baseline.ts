// Reads a saved report back, as the thing to compare with.
import * as v from 'valibot';
import { InputError } from '../../shared/errors';
import { REPORT_VERSION } from '../report-version';

const amount = v.optional(v.number(), 0);
const code = { function: v.string(), module: v.nullish(v.string(), null) };

function listOf<const Entries extends v.ObjectEntries>(entries: Entries) {
  return v.optional(v.array(v.object(entries)), []);
}

const leak = {
  ...code,
  kind: v.string(),
  liveBytes: amount,
  growth: v.nullish(v.number(), null),
  verdict: v.optional(v.string(), 'leak suspect'),
};

/** Only what every report of version 1 has is required. */
const BASELINE = v.object({
  trace: v.optional(v.object({ name: v.string(), timeUnit: v.string() })),
  selection: v.optional(v.object({ from: v.number(), to: v.number(), duration: v.number() })),
  slab: v.object({
    allocs: amount,
    allocatedBytes: amount,
    requestedBytes: amount,
    liveBytes: amount,
    sites: listOf({ ...code, allocatedBytes: amount, requestedBytes: amount }),
  }),
  pages: v.object({
    allocatedPages: amount,
    livePages: amount,
    failedAllocs: amount,
    lockTakings: amount,
    callers: listOf({ ...code, allocatedPages: amount }),
  }),
  extfrag: v.object({
    events: amount,
    fragmenting: amount,
    kinds: listOf({ type: v.string(), takenFrom: v.string(), events: amount }),
  }),
  leaks: listOf(leak),
  survivors: listOf(leak),
});

export type Baseline = v.InferOutput<typeof BASELINE>;

export function parseBaseline(name: string, text: string): Baseline {
  const cure = 'Choose a file written by Export JSON, or a trace.';
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new InputError(`${name} is not valid JSON; it may be cut short. ${cure}`);
  }
  if (!v.is(v.object({ version: v.number() }), json))
    throw new InputError(`${name} is not a kmemscope report. ${cure}`);
  if (json.version > REPORT_VERSION)
    throw new InputError(
      `${name} is a report of version ${json.version}, which is newer than this page. Update kmemscope.`,
    );
  const parsed = v.safeParse(BASELINE, json);
  if (parsed.success) return parsed.output;
  throw new InputError(
    `${name} is not a whole kmemscope report: ${v.getDotPath(parsed.issues[0])} is missing or wrong. ${cure}`,
  );
}
