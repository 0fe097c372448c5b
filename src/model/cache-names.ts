import { Kind } from '../../assembly/schema/events';
import { ShapeFlag } from '../../assembly/schema/sections';
import type { Dictionary, Shape } from '../engine/dictionary';
import { getOrCreate } from '../shared/lists';
import type { CodeNames } from './code-names';

export type CacheSource = 'allocation' | 'free' | 'inferred';

export interface CacheName {
  readonly name: string;
  readonly source: CacheSource;
}

export function isCacheAlloc({ kind }: Shape): boolean {
  return kind === Kind.CacheAlloc || kind === Kind.CacheAllocNode;
}

/** A kernel that distrusts the name prints `(0xffff8a0141122330:name)[UNSAFE-MEMORY]`. */
function cleaned(name: string): string {
  return /^\(0x[0-9a-f]+:(.*)\)\[UNSAFE-MEMORY\]$/.exec(name)?.[1] ?? name;
}

/** The cache of each shape that has one. Objects that were never freed take the name of their site's other objects. */
export function cacheNames(dictionary: Dictionary, code: CodeNames): (CacheName | undefined)[] {
  const placeOf = (shape: Shape): string => `${code.siteOf(shape.site)} ${shape.requested} ${shape.size}`;
  const namesAtPlace = new Map<string, Set<string>>();
  for (const shape of dictionary.shapes) {
    if (!isCacheAlloc(shape) || shape.cache === 0) continue;
    getOrCreate(namesAtPlace, placeOf(shape), () => new Set<string>()).add(cleaned(dictionary.string(shape.cache)));
  }
  return dictionary.shapes.map((shape) => {
    if (shape.cache !== 0 && (isCacheAlloc(shape) || shape.kind === Kind.CacheFree)) {
      const fromFree = (shape.flags & ShapeFlag.CacheFromFree) !== 0 || shape.kind === Kind.CacheFree;
      return { name: cleaned(dictionary.string(shape.cache)), source: fromFree ? 'free' : 'allocation' };
    }
    if (!isCacheAlloc(shape)) return undefined;
    const names = [...(namesAtPlace.get(placeOf(shape)) ?? [])];
    const { function: caller } = code.functions[code.sites[code.siteOf(shape.site)].code];
    return { name: names.length === 1 ? names[0] : `${caller} (${shape.requested} B)`, source: 'inferred' };
  });
}
