#!/usr/bin/env node
import { spawn } from 'node:child_process';
import { access, constants, readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { version } from '../../package.json';
import { messageOf } from '../shared/errors';
import { serve, type ServedFile } from './server';

const USAGE = `Usage: kmemscope [--no-open] [--port N] [TRACE [SYMBOLS]]

Serves the kmemscope page on this machine and opens TRACE in it.
The analysis runs in the browser. Stop the server with Ctrl-C.

  TRACE       trace.dat, perf.data or a text trace, compressed or not
  SYMBOLS     a copy of /proc/kallsyms, or System.map
  --no-open   print the address without starting a browser
  --port N    listen on port N instead of any free one
  --help      show this text
  --version   show the version
`;

class UsageError extends Error {}

function parseCommandLine() {
  try {
    const flag = { type: 'boolean' } as const;
    return parseArgs({
      allowPositionals: true,
      options: { 'no-open': flag, port: { type: 'string' }, help: { ...flag, short: 'h' }, version: flag },
    });
  } catch (error) {
    throw new UsageError(messageOf(error).split('. ')[0]);
  }
}

async function servedFile(path: string): Promise<ServedFile> {
  const info = await access(path, constants.R_OK).then(
    () => stat(path),
    (error: NodeJS.ErrnoException) => {
      const cause =
        error.code === 'EACCES'
          ? 'permission denied; if root recorded it, chown it to yourself'
          : 'there is no such file';
      throw new Error(`cannot read ${path}: ${cause}`);
    },
  );
  if (info.isDirectory()) throw new Error(`${path} is a folder; name the trace inside it`);
  if (!info.isFile() || /^\/(?:proc|sys)\//.test(path))
    throw new Error(`${path} is not an ordinary file; copy it first: cat ${path} > copy`);
  return { path, name: basename(path), size: info.size };
}

function openBrowser(address: string): void {
  const openers: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer' };
  spawn(openers[process.platform] ?? 'xdg-open', [address], { detached: true, stdio: 'ignore' })
    .on('error', () => console.error('No browser could be started; open the address yourself.'))
    .unref();
}

async function main(): Promise<void> {
  const { values, positionals } = parseCommandLine();
  if (values.help === true) return console.log(USAGE.trimEnd());
  if (values.version === true) return console.log(version);
  const port = values.port ?? '0';
  if (!/^\d+$/.test(port) || Number(port) > 65535)
    throw new UsageError(`--port takes a number from 0 to 65535, not "${port}"`);
  if (positionals.length > 2) throw new UsageError('name one trace, and at most one file of symbols');
  const files = await Promise.all(positionals.map(servedFile));
  const page = await readFile(new URL('../../dist/index.html', import.meta.url));
  const address = await serve(page, files, Number(port)).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`cannot listen on port ${port} (${error.code}); choose another with --port, or leave it out`);
  });
  console.log(`kmemscope is at ${address}`);
  if (values['no-open'] !== true) openBrowser(address);
}

main().catch((error: unknown) => {
  console.error(`kmemscope: ${messageOf(error)}${error instanceof UsageError ? '\nTry "kmemscope --help".' : ''}`);
  process.exitCode = error instanceof UsageError ? 2 : 1;
});
