/** What `make` gives for 1, 2 and so on up to `count`, as one flat list. */
export const times = (count, make) => Array.from({ length: count }, (_, step) => make(step + 1)).flat();
