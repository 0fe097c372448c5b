// Lines in which the tracer speaks about the trace itself.
import { Kind } from '../../schema/events';
import { NO_CPU } from '../../schema/limits';
import { batch, newEvent } from '../batch';
import { header, readHeader } from './header';
import { numberEnd, readDecimal } from './numbers';
import { after, Char, charAt, endsWith, isDigit, skipBlanks, startsWith } from './scan';

function notice(kind: Kind, cpu: u64, count: u64): void {
  const event = newEvent(batch, kind);
  event.cpu = <u16>min<u64>(cpu, NO_CPU);
  event.key = count;
}

/** `CPU:1 [LOST 412 EVENTS]`, `CPU:1 [412 EVENTS DROPPED]`, or either without a count. Gives where it begins, or 0. */
export function readLoss(line: usize, end: usize): usize {
  const cpuAt = after(line, end, 'CPU:');
  if (!cpuAt || !isDigit(charAt(cpuAt))) return 0;
  const cpu = readDecimal(cpuAt);
  let at = skipBlanks(numberEnd, end);
  if (!startsWith(at, end, '[')) return 0;
  at = startsWith(at, end, '[LOST') ? skipBlanks(at + 5, end) : at + 1;
  const count = readDecimal(at);
  if (!startsWith(skipBlanks(numberEnd, end), end, 'EVENTS')) return 0;
  notice(Kind.Lost, cpu, count);
  return cpuAt - 4;
}

/** `kept/written` */
function readOverwritten(at: usize): bool {
  const kept = readDecimal(at);
  if (charAt(numberEnd) != Char.Slash) return false;
  const written = readDecimal(numberEnd + 1);
  if (written > kept) notice(Kind.Overwritten, NO_CPU, written - kept);
  return true;
}

export function readNotice(line: usize, end: usize): bool {
  let at = after(line, end, '# entries-in-buffer/entries-written:');
  if (at) return readOverwritten(skipBlanks(at, end));

  // `# latency: 0 us, #35230/35230, CPU#0 | ...`
  at = after(line, end, '# latency:');
  if (at) at = after(at, end, ', #');
  if (at) return readOverwritten(at);

  at = after(line, end, '##### CPU ');
  if (at && after(at, end, 'buffer started')) {
    notice(Kind.BufferStarted, readDecimal(at), 0);
    return true;
  }

  const lostWord = 'PERF_RECORD_LOST lost ';
  at = after(line, end, lostWord);
  if (at) {
    readHeader(line, at - lostWord.length);
    notice(Kind.Lost, header.cpu, readDecimal(at));
    return true;
  }

  // babeltrace's warnings, when its stderr was saved too. Whole packets hold an unknown number of events.
  at = after(line, end, 'Tracer discarded ');
  if (at || after(line, end, 'Tracer may have discarded ')) {
    const count = at ? readDecimal(at) : 0;
    notice(Kind.Lost, NO_CPU, at && startsWith(numberEnd, end, ' event') ? count : 0);
    return true;
  }

  // perf trace:  `LOST 412 events!`
  if (startsWith(line, end, 'LOST ') && endsWith(line, end, ' events!')) {
    notice(Kind.Lost, NO_CPU, readDecimal(line + 5));
    return true;
  }

  // perf's warning, when its stderr was saved too:  `Processed 9 events and lost 2 chunks!`
  if (!startsWith(line, end, 'Processed ') || !after(line, end, ' and lost ')) return false;
  notice(Kind.Lost, NO_CPU, 0);
  return true;
}
