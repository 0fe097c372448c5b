// Times in `date` lines, in the prefixes of log lines, and in the names of files.
import type { Moment } from './snapshot';

const HOUR = 3600;
const DAY = 24 * HOUR;
/** Stands in for a year that is not given. It has a 29 February. */
const LEAP_YEAR = 2000;

/** After so many seconds a clock starts again. */
export const CLOCK_PERIODS: Partial<Record<Moment['clock'], number>> = {
  'time of day': DAY,
  'date without year': 366 * DAY,
};

const LOCALES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'pl', 'ru', 'tr'];
/** Only differences between times matter, so of a zone's name it is enough to know whether it is summer time. */
const SUMMER_TIME = /\b(?:[CEW]EST|BST|[A-Z]{1,2}DT)\b/;

let monthNumbers: Map<string, number> | undefined;

function monthNamed(word: string): number | undefined {
  monthNumbers ??= new Map(
    LOCALES.flatMap((locale) =>
      (['short', 'long'] as const).flatMap((month) => {
        const format = new Intl.DateTimeFormat(locale, { month, timeZone: 'UTC' });
        return Array.from({ length: 12 }, (_, index): [string, number] => {
          const name = format.format(Date.UTC(LEAP_YEAR, index));
          return [name.toLowerCase().replace('.', ''), index + 1];
        });
      }),
    ),
  );
  return monthNumbers.get(word.toLowerCase());
}

interface Day {
  readonly year: number | undefined;
  readonly month: number;
  readonly day: number;
}

/** `Dec 18`, `18 Dec` or `18. Dez`, with a year anywhere. The last month counts, since `mar` is also a Tuesday. */
function dayInWords(text: string): Day | undefined {
  const words: string[] = text.match(/\p{L}+|\d+/gu) ?? [];
  const isDay = (word = ''): boolean => /^\d\d?$/.test(word);
  const at = words.findLastIndex(
    (word, index) => monthNamed(word) !== undefined && (isDay(words[index - 1]) || isDay(words[index + 1])),
  );
  if (at < 0) return undefined;
  const year = words.slice(at).find((word) => /^(?:19[7-9]|20\d)\d$/.test(word));
  return {
    year: year === undefined ? undefined : Number(year),
    month: monthNamed(words[at]) ?? 1,
    day: Number(isDay(words[at + 1]) ? words[at + 1] : words[at - 1]),
  };
}

/** `2026-12-18`, `2026/12/18`, `2026年 12月 18日`, `20261218`, `18.12.2026` or logcat's `12-18`. */
function dayInDigits(text: string): Day | undefined {
  const match =
    /(?<!\d)(?<year>\d{4})[-/.年년] ?(?<month>\d\d?)[-/.月월] ?(?<day>\d\d?)(?!\d)/.exec(text) ??
    /(?<!\d)(?<year>20\d\d)(?<month>[01]\d)(?<day>[0-3]\d)(?!\d)/.exec(text) ??
    /(?<!\d)(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})/.exec(text) ??
    /^(?<month>[01]\d)-(?<day>[0-3]\d) /.exec(text);
  if (match?.groups === undefined) return undefined;
  const { year, month, day } = match.groups as Partial<Record<string, string>>;
  return { year: year === undefined ? undefined : Number(year), month: Number(month), day: Number(day) };
}

function secondsOfDay(hours: string, minutes: string, seconds = '0'): number {
  return Number(hours) * HOUR + Number(minutes) * 60 + Number(seconds.replace(',', '.'));
}

function momentOn({ year, month, day }: Day, seconds: number, text: string): Moment {
  const midnight = Date.UTC(year ?? LEAP_YEAR, month - 1, day) / 1000;
  return { clock: year === undefined ? 'date without year' : 'date', seconds: midnight + seconds, text };
}

/** `20261218-231818` or `2026-12-18_23-18`, as scripts write where colons are unwelcome. */
function compactTime(text: string): Moment | undefined {
  const match = /(?<!\d)(20\d\d)-?([01]\d)-?([0-3]\d)[-_T ]?([0-2]\d)[-_.]?([0-5]\d)(?:[-_.]?([0-5]\d))?(?!\d)/.exec(
    text,
  );
  if (match === null) return undefined;
  const [written, year, month, day, hours, minutes, seconds] = match;
  const date = { year: Number(year), month: Number(month), day: Number(day) };
  return momentOn(date, secondsOfDay(hours, minutes, seconds), written);
}

/** `date +%s` */
function epochTime(text: string): Moment | undefined {
  const written = /(?<![\w.])1[3-9]\d{8}(?:\.\d+)?(?!\w)/.exec(text.replaceAll('_', ' '))?.[0];
  return written === undefined ? undefined : { clock: 'date', seconds: Number(written), text: written };
}

const TIME_OF_DAY = /(?<![\d:])([0-2]?\d):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?(?![\d:]\d)/;

function calendarTime(text: string): Moment | undefined {
  const match = TIME_OF_DAY.exec(text);
  if (match === null) return undefined;
  const [written, hours, minutes, seconds] = match;
  const after = text.slice(match.index + written.length);
  let time = secondsOfDay(hours, minutes, seconds);
  if (/^ ?[AP]M\b/i.test(after)) time = (time % (12 * HOUR)) + (/^ ?P/i.test(after) ? 12 * HOUR : 0);
  const offset = /^ ?([-+])(\d\d):?(\d\d)\b/.exec(after);
  if (offset !== null) time -= (offset[1] === '-' ? -1 : 1) * secondsOfDay(offset[2], offset[3]);
  else if (SUMMER_TIME.test(after)) time -= HOUR;

  const rest = `${text.slice(0, match.index)} / ${after}`;
  const day = dayInDigits(rest) ?? dayInWords(rest);
  if (day !== undefined) {
    const date = [day.year, day.month, day.day].filter((part) => part !== undefined);
    return momentOn(day, time, `${date.map((part) => String(part).padStart(2, '0')).join('-')} ${written}`);
  }
  // `01/02/26` is January in some places and February in others, and a wrong rate is worse than none.
  if (/\d\/\d\d?\/\d/.test(rest) || match.at(3) === undefined) return undefined;
  return { clock: 'time of day', seconds: time, text: written };
}

function uptime(written: string | undefined): Moment | undefined {
  return written === undefined ? undefined : { clock: 'uptime', seconds: Number(written), text: `${written} s` };
}

/** In what stands before a line's own text: `Dec 18 23:18:18 host kernel: `, `[   14.496629] ` or `1797635898 `. */
export function timeInPrefix(prefix: string): Moment | undefined {
  if (!/\d/.test(prefix)) return undefined;
  return calendarTime(prefix) ?? uptime(/\[\s*(\d{1,9}\.\d+)\]/.exec(prefix)?.[1]) ?? timeInName(prefix);
}

export function timeInName(name: string): Moment | undefined {
  return calendarTime(name) ?? epochTime(name) ?? compactTime(name);
}

const LONGEST_DATE_LINE = 160;

/** Whether the line marks the start of a snapshot, and with which time if it can be told. */
export function dateLine(line: string): { readonly time: Moment | undefined } | undefined {
  if (line.length > LONGEST_DATE_LINE) return undefined;
  // A time that is followed by `name: ` begins some other message in a log.
  const clockAt = line.search(TIME_OF_DAY);
  if (clockAt >= 0 && line.replace(/load average.*/, '').includes(': ', clockAt)) return undefined;
  if (clockAt >= 0) {
    const time = calendarTime(line);
    return time !== undefined || /\d\/\d\d?\/\d/.test(line) ? { time } : undefined;
  }
  // A bare number is a time only when little else stands with it. Two with decimals are /proc/uptime.
  const bare = /^\W*(?:(?:date|time|timestamp|ts|t)\W+)?(\d[-\d_T. ]*\d)\W*$/i.exec(line)?.[1];
  if (bare === undefined) return undefined;
  const time = uptime(/^(\d{1,9}\.\d\d) \d+\.\d\d$/.exec(bare)?.[1]) ?? timeInName(bare);
  return time === undefined ? undefined : { time };
}
