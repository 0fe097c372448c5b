/** The step by which the kernel's guide to these events suggests raising vm.min_free_kbytes. */
export function minFreeStepKib(pageblockOrder: number, pageSize: number, nodes: number): number {
  return (3 * 2 ** pageblockOrder * pageSize * nodes) / 1024;
}
