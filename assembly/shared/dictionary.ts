// Strings, shapes, tasks and stacks, each numbered in order of first appearance. Id 0 is the empty one of each.
// Every reader has its own dictionary; the join merges them into one of the same form.
import { CHECKED } from '../checked/shadow';
import { Kind } from '../schema/events';
import { MAX_STRING_BYTES } from '../schema/limits';
import { ENTRY_HEADER_BYTES, Section, ShapeAt } from '../schema/sections';
import { Entry, SpanTable } from './span-table';

/** Laid out as ShapeAt says. */
@unmanaged
export class Shape {
  requested: f64;
  size: f64;
  kind: i32;
  site: u32;
  gfp: u32;
  cache: u32;
  order: i32;
  migratetype: i32;
  fallbackOrder: i32;
  fallbackType: i32;
  pageblockOrder: i32;
  flags: u32;
}

const strings = new SpanTable();
const shapes = new SpanTable();
const tasks = new SpanTable();
const stacks = new SpanTable();

const draft = memory.data(ShapeAt.End + 16, 8);
const taskDraft = memory.data(24, 8);

export function sectionTable(section: Section): SpanTable {
  if (section == Section.Strings) return strings;
  if (section == Section.Shapes) return shapes;
  return section == Section.Tasks ? tasks : stacks;
}

export function intern(table: SpanTable, at: usize, length: usize): u32 {
  const known = table.find(at, length, 0, 0);
  return known ? known.value : table.add(at, length, 0, 0, table.count).value;
}

export function internString(at: usize, end: usize): u32 {
  return intern(strings, at, min<usize>(end - at, MAX_STRING_BYTES));
}

/** A blank shape to fill in and pass to internShape(). There is only one. */
export function draftShape(kind: Kind): Shape {
  memory.fill(draft, 0, ShapeAt.End);
  const shape = changetype<Shape>(draft);
  shape.kind = kind;
  return shape;
}

export function draftCopyOf(id: u32): Shape {
  memory.copy(draft, changetype<usize>(shapeOf(id)), ShapeAt.End);
  return changetype<Shape>(draft);
}

export function internShape(shape: Shape): u32 {
  return intern(shapes, changetype<usize>(shape), ShapeAt.End);
}

export function shapeEntry(id: u32): Entry {
  if (CHECKED) assert(id < shapes.count);
  return changetype<Entry>(shapes.entries.data + id * (ENTRY_HEADER_BYTES + ShapeAt.End));
}

export function shapeOf(id: u32): Shape {
  return changetype<Shape>(shapeEntry(id).bytes);
}

/** A task is: i32 pid (-1 when unknown), u32 name. */
export function internTask(pid: i32, name: u32): u32 {
  store<i32>(taskDraft, pid);
  store<u32>(taskDraft, name, 4);
  return intern(tasks, taskDraft, 8);
}

export function taskName(task: u32): u32 {
  if (CHECKED) assert(task < tasks.count);
  return load<u32>(tasks.entries.data + task * (ENTRY_HEADER_BYTES + 8), ENTRY_HEADER_BYTES + 4);
}

/** A stack is the string ids of its frames, innermost first. */
export function internStack(frames: usize, bytes: usize): u32 {
  return intern(stacks, frames, bytes);
}

internString(draft, draft);
internShape(draftShape(Kind.None));
internTask(-1, 0);
internStack(draft, 0);
