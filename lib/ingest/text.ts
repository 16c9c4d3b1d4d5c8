import { isUtf8 } from 'node:buffer';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** By the byte-order mark or, without one, by the zero bytes that UTF-16 gives ASCII. */
export function encodingOf(bytes: Uint8Array): Encoding {
  const [first, second, third, fourth] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0))
    return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth))
    return 'utf-16be';
  return 'utf-8';
}

/** What Windows-1252 has where Latin-1 has the controls 0x80 to 0x9F. */
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ';

const HIGH_BYTES = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\x9f]/g;

/** UTF-8 where the bytes are valid as that, and otherwise Windows-1252, which covers Latin-1. */
export function decodeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  return bytes
    .toString('latin1')
    .replace(HIGH_BYTES, (run) =>
      run.length > 1 ? Buffer.from(run, 'latin1').toString() : WINDOWS_1252.charAt(run.charCodeAt(0) - 0x80),
    );
}

/** For a stretch of a file, which may begin or end within a character. */
export function isUtf8Stretch(bytes: Buffer): boolean {
  return isUtf8(bytes.subarray(bytes.findIndex(isAscii), bytes.findLastIndex(isAscii) + 1));
}

const isAscii = (byte: number) => byte < 0x80;

/** A whole file or record as text, without its byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  if (encoding !== 'utf-8') return new TextDecoder(encoding).decode(bytes);
  return decodeBytes(bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes);
}
