// Binary records carry a pid; its name is whatever was recorded last for it, in time order.
import { internString, internTask, taskName } from '../../shared/dictionary';
import { KeyTable } from '../../shared/key-table';
import { input } from '../batch';

export const NO_PID: u32 = u32.MAX_VALUE - 1;

const taskOfPid = new KeyTable();
let lastPid = NO_PID;
let lastTask: u32 = 0;

export function rename(pid: u32, name: u32): void {
  taskOfPid.swap(pid, internTask(pid, name) + 1);
  lastPid = NO_PID;
  lastTask = 0;
}

export function inheritName(pid: u32, parent: u32): void {
  rename(pid, taskName(taskOf(parent)));
}

/** Names `pid` with the first `length` bytes of the input. */
export function nameTask(pid: u32, length: usize): void {
  rename(pid, internString(input.data, input.data + length));
}

export function taskOf(pid: u32): u32 {
  if (pid == lastPid) return lastTask;
  if (pid == NO_PID) return 0;
  if (!taskOfPid.get(pid)) rename(pid, 0);
  lastPid = pid;
  return (lastTask = taskOfPid.get(pid) - 1);
}
