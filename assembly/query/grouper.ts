// Puts rows into groups, by maps that the caller lends. An address of 0 means "no map".
import { ASK_STACK, Dimension, NO_GROUP } from '../schema/scans';
import { Row, Rows } from '../store/store';

@unmanaged
export class Grouper {
  dimension: Dimension = Dimension.Shape;
  /** An i32 group for each id; without it, each id is its own group. */
  map: usize = 0;
  /** Asked when the map of shapes says ASK_STACK. */
  stackMap: usize = 0;
  /** An i32 for each group: the one that its rows go to when their task has a 1 in `twinTasks`, a byte per task. */
  twins: usize = 0;
  twinTasks: usize = 0;
  /** Last of all, an i32 for each group so far: the one that it is merged into. */
  merged: usize = 0;

  @inline
  mapped(id: u32): i32 {
    return this.map ? load<i32>(this.map + (id << 2)) : id;
  }

  @inline
  groupOf(rows: Rows, row: Row, index: u32): i32 {
    if (this.dimension != Dimension.Shape) return this.mapped(this.idOf(rows, row, index));
    let group = this.mapped(row.shape);
    if (group <= ASK_STACK) group = this.groupByStack(group, rows.stack.get(index));
    const goesToTwin = this.twins != 0 && group >= 0 && load<u8>(this.twinTasks + row.task) != 0;
    if (goesToTwin) group = load<i32>(this.twins + (group << 2));
    return this.merged && group >= 0 ? load<i32>(this.merged + (group << 2)) : group;
  }

  @inline
  private groupByStack(deferred: i32, stack: u32): i32 {
    const group = load<i32>(this.stackMap + (stack << 2));
    return group == NO_GROUP ? ASK_STACK - deferred : group;
  }

  private idOf(rows: Rows, row: Row, index: u32): u32 {
    const dimension = this.dimension;
    if (dimension == Dimension.Task) return row.task;
    if (dimension == Dimension.Cpu) return row.cpu;
    if (dimension == Dimension.Stack) return rows.stack.get(index);
    if (dimension == Dimension.EndShape) return row.endShape;
    return dimension == Dimension.EndTask ? row.endTask : rows.endStack.get(index);
  }
}
