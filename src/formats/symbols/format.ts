import { collect } from '../../source/chunks';
import { MAX_SECTION_BYTES } from '../cursor';
import type { Head, SymbolFormat } from '../format';
import { SymbolTable } from './symbols';

/** `ffffffff81000000 T _text` */
function isSymbolList({ text }: Head): boolean {
  const lines = text.split('\n', 20).filter((line) => line.trim() !== '');
  return lines.filter((line) => /^\W*[0-9a-f]{8,16} [a-z?] \S+/i.test(line)).length > lines.length / 2;
}

export const SYMBOLS: SymbolFormat = {
  name: 'symbols',
  gives: 'symbols',
  recognises: isSymbolList,
  read: async (source) => new SymbolTable(await collect(source.read(0, MAX_SECTION_BYTES))),
};
