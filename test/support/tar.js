/** A ustar archive of `files`, an object of contents by path. */
export function tarOf(files, seconds = 1_767_600_000) {
  const blocks = Object.entries(files).flatMap(([path, content]) => {
    const data = Buffer.from(content);
    const header = Buffer.alloc(512).fill(' ', 148, 156);
    header.write(path);
    header.write(data.length.toString(8).padStart(11, '0'), 124);
    header.write(seconds.toString(8).padStart(11, '0'), 136);
    header.write('0', 156);
    header.write('ustar\x0000', 257);
    const sum = header.reduce((total, byte) => total + byte, 0);
    header.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
    return [header, data, Buffer.alloc(-data.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}
