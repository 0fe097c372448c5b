// Per-CPU memory. Its pointers are offsets into every CPU's area, and can equal a slab object's once both are hashed.
import { Family } from '../../schema/families';
import { Event } from '../../shared/event';
import { joinByAddress } from '../by-address';

export function joinPercpuEvent(event: Event): u32 {
  return joinByAddress(Family.Percpu, event);
}
