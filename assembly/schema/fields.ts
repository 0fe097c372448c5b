/** The payload fields that we use. There is room for 64. */
export enum Field {
  CallSite,
  Ptr,
  BytesReq,
  BytesAlloc,
  GfpFlags,
  Name,
  Node,
  Page,
  Pfn,
  Order,
  Migratetype,
  AllocOrder,
  FallbackOrder,
  PageblockOrder,
  AllocMigratetype,
  FallbackMigratetype,
  ChangeOwnership,
  MmId,
  Curr,
  Member,
  Type,
  Size,
  Buf,
  Caller,
  Head,
  Arg,
  Reclaimed,
  Status,
  Pid,
  Address,
  Failed,
  Count,
}

export class FieldName {
  constructor(
    readonly field: Field,
    readonly name: string,
  ) {}
}

/** How the kernel spells them. A field may have several spellings. */
export const FIELD_NAMES: FieldName[] = [
  new FieldName(Field.CallSite, 'call_site'),
  new FieldName(Field.Ptr, 'ptr'),
  new FieldName(Field.Ptr, 'skbaddr'),
  new FieldName(Field.BytesReq, 'bytes_req'),
  new FieldName(Field.BytesAlloc, 'bytes_alloc'),
  new FieldName(Field.GfpFlags, 'gfp_flags'),
  new FieldName(Field.GfpFlags, 'gfp_mask'),
  new FieldName(Field.Name, 'name'),
  new FieldName(Field.Name, 'comm'),
  new FieldName(Field.Node, 'node'),
  new FieldName(Field.Page, 'page'),
  new FieldName(Field.Pfn, 'pfn'),
  new FieldName(Field.Order, 'order'),
  new FieldName(Field.Migratetype, 'migratetype'),
  new FieldName(Field.AllocOrder, 'alloc_order'),
  new FieldName(Field.FallbackOrder, 'fallback_order'),
  new FieldName(Field.PageblockOrder, 'pageblock_order'),
  new FieldName(Field.AllocMigratetype, 'alloc_migratetype'),
  new FieldName(Field.FallbackMigratetype, 'fallback_migratetype'),
  new FieldName(Field.ChangeOwnership, 'change_ownership'),
  new FieldName(Field.MmId, 'mm_id'),
  new FieldName(Field.Curr, 'curr'),
  new FieldName(Field.Member, 'member'),
  new FieldName(Field.Type, 'type'),
  new FieldName(Field.Size, 'size'),
  new FieldName(Field.Buf, 'buf'),
  new FieldName(Field.Caller, 'caller'),
  new FieldName(Field.Head, 'head'),
  new FieldName(Field.Arg, 'arg'),
  new FieldName(Field.Reclaimed, 'nr_reclaimed'),
  new FieldName(Field.Status, 'status'),
  new FieldName(Field.Pid, 'pid'),
  new FieldName(Field.Address, 'addr'),
  new FieldName(Field.Address, 'va_start'),
  new FieldName(Field.Failed, 'failed'),
];

/** How a binary record stores a field. */
export enum Storage {
  Unsigned,
  Signed,
  /** A u32 of length << 16 | offset, pointing at a string later in the record. */
  DataLoc,
  /** Runs to the end of the record. */
  Tail,
}
