// Turns an event's fields into a shape. Text and binary readers share it, so one recording reads alike in both.
import { draftShape, internShape } from './dictionary';
import { isSlab, isSlabAlloc } from './event';
import { Field, Kind, MAX_ORDER, ShapeFlag } from './layout';

const values = memory.data(Field.Count << 3, 8);
let present: u32 = 0;

export function clearFields(): void {
  present = 0;
}

/** For call_site, gfp_flags and name the value is a string id. */
export function setField(field: Field, value: i64): void {
  present |= 1 << field;
  store<i64>(values + (field << 3), value);
}

export function hasField(field: Field): bool {
  return (present & (1 << field)) != 0;
}

export function fieldOr(field: Field, absent: i64): i64 {
  return hasField(field) ? load<i64>(values + (field << 3)) : absent;
}

export function hasRequiredFields(kind: Kind): bool {
  if (isSlabAlloc(kind)) return hasField(Field.Ptr) && hasField(Field.BytesReq) && hasField(Field.BytesAlloc);
  if (isSlab(kind)) return hasField(Field.Ptr);
  if (kind == Kind.RssStat) return hasField(Field.Size);
  if (!hasField(Field.Pfn) && !hasField(Field.Page)) return false;
  if (kind == Kind.Extfrag) return hasField(Field.AllocOrder) && hasField(Field.FallbackOrder);
  return kind == Kind.PageFreeBatched || kind == Kind.PagevecFree || hasField(Field.Order);
}

export function ordersWithinLimit(): bool {
  return (
    <u64>fieldOr(Field.Order, 0) <= <u64>MAX_ORDER &&
    <u64>fieldOr(Field.AllocOrder, 0) <= <u64>MAX_ORDER &&
    <u64>fieldOr(Field.FallbackOrder, 0) <= <u64>MAX_ORDER &&
    <u64>fieldOr(Field.PageblockOrder, 0) <= <u64>MAX_ORDER
  );
}

export function shapeFromFields(kind: Kind, siteIsBareAddress: bool): u32 {
  const shape = draftShape(kind);
  shape.gfp = <u32>fieldOr(Field.GfpFlags, 0);
  if (isSlab(kind)) {
    shape.site = <u32>fieldOr(Field.CallSite, 0);
    shape.cache = <u32>fieldOr(Field.Name, 0);
    shape.requested = <f64>(<u64>fieldOr(Field.BytesReq, 0));
    shape.size = <f64>(<u64>fieldOr(Field.BytesAlloc, 0));
    if (siteIsBareAddress && !hasField(Field.Node)) shape.flags = ShapeFlag.OldStyle;
  } else if (kind == Kind.RssStat) {
    shape.order = (<i32>fieldOr(Field.Member, 0)) & 3;
    if (fieldOr(Field.Curr, 1)) shape.flags = ShapeFlag.OwnMemory;
  } else {
    shape.order = <i32>fieldOr(Field.Order, fieldOr(Field.AllocOrder, 0));
    shape.size = shape.requested = <f64>(1 << shape.order);
    shape.migratetype = <i32>fieldOr(Field.Migratetype, fieldOr(Field.AllocMigratetype, -1));
    if (kind == Kind.Extfrag) {
      shape.fallbackOrder = <i32>fieldOr(Field.FallbackOrder, 0);
      shape.fallbackType = <i32>fieldOr(Field.FallbackMigratetype, -1);
      shape.pageblockOrder = <i32>fieldOr(Field.PageblockOrder, -1);
      // Kernels before 4.1 do not store the field, and print this comparison in its place.
      const changed = fieldOr(Field.ChangeOwnership, <i64>(shape.migratetype == shape.fallbackType));
      if (changed) shape.flags = ShapeFlag.ChangedOwnership;
    }
  }
  return internShape(shape);
}
