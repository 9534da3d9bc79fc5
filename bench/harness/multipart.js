const BOUNDARY = '----bench7MA4YWxkTrZu0gW';

export const MULTIPART = { 'content-type': `multipart/form-data; boundary=${BOUNDARY}` };

/** What stands before and after the content of the one file in a form. */
export const BEFORE_FILE = [
  `--${BOUNDARY}`,
  'Content-Disposition: form-data; name="file"; filename="flight.bin"',
  'Content-Type: application/octet-stream',
  '\r\n',
].join('\r\n');
export const AFTER_FILE = `\r\n--${BOUNDARY}--\r\n`;
