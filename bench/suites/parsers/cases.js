const FORM = 'application/x-www-form-urlencoded';
const JSON_TYPE = 'application/json';

const fill = (unit, size) => unit.repeat(Math.ceil(size / unit.length));
const numbered = (size, write) => Array.from({ length: size / 20 }, (_, index) => write(index));

function multipart(head, content, boundary = 'edge') {
  const body = `--${boundary}\r\nContent-Disposition: form-data; ${head}\r\n\r\n${content}\r\n--${boundary}--\r\n`;
  return { type: `multipart/form-data; boundary=${boundary}`, body };
}

const file = (content, boundary) => multipart('name=f; filename=a', content, boundary);

/** Each case makes a body of about `size` bytes that is as hard as we know how for one part of a parser. */
export const CASES = {
  'JSON, many objects': (size) => ({ type: JSON_TYPE, body: `[${fill('{"a":[1,"b"]},', size)}0]` }),
  'form, many names': (size) => ({ type: FORM, body: numbered(size, (n) => `name${n}=value`).join('&') }),
  'form, one name repeated': (size) => ({ type: FORM, body: fill('a=1&', size) }),
  'form, nested names': (size) => ({ type: FORM, body: numbered(size, (n) => `a[${n}][b][]=1`).join('&') }),
  'form, stray brackets': (size) => ({ type: FORM, body: `a${fill('[', size)}=1` }),
  'form, broken escapes': (size) => ({ type: FORM, body: `a=${fill('%e2%8+%', size)}` }),
  'multipart, many parts': (size) =>
    multipart('name=a', fill('\r\n--edge\r\nContent-Disposition: form-data; name=a\r\n\r\n1', size)),
  'multipart, many headers': (size) => multipart(`name=a${fill('\r\nX-A: b', size)}`, ''),
  'multipart, quotes in a header': (size) => multipart(`name=a${fill('; b=" "  "', size)}`, ''),
  'multipart, blanks in a header': (size) => multipart(`name=a;${fill(' ', size)}x`, ''),
  'multipart, carriage returns': (size) => file(fill('\r', size)),
  'multipart, near misses of the boundary': (size) => file(fill('\r\n--edge_', size)),
  'multipart, a boundary that grows too': (size) => file(fill('a', size), fill('a', size / 200)),
  'multipart, chunks of 16 bytes': (size) => ({ ...multipart('name=a', fill('\r\n--edg', size)), chunkSize: 16 }),
};
