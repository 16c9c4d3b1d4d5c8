const MOST_BYTES_A_CHARACTER = 3;
const ZERO = '0'.charCodeAt(0);

/** Fixed text, encoded once. */
export const phrase = (text: string): Uint8Array => new TextEncoder().encode(text);

/** Puts UTF-8 text together in one buffer, which it keeps for the next text. */
export class TextBuffer {
  /** Only the buffer itself sets this. */
  length = 0;
  private bytes = Buffer.allocUnsafeSlow(64 * 1024);

  /** It is valid until more is added. */
  stretch(start: number, end: number): Buffer {
    return this.bytes.subarray(start, end);
  }

  /** As `stretch`, for the text from `start` on, which it takes out of the buffer. */
  take(start = 0): Buffer {
    const text = this.stretch(start, this.length);
    this.length = start;
    return text;
  }

  get capacityBytes(): number {
    return this.bytes.length;
  }

  add(encoded: Uint8Array): void {
    this.reserve(encoded.length);
    this.bytes.set(encoded, this.length);
    this.length += encoded.length;
  }

  addText(text: string): void {
    this.reserve(MOST_BYTES_A_CHARACTER * text.length);
    this.length += this.bytes.write(text, this.length);
  }

  /** Quicker than `addText` for a few characters, which must all be ASCII. */
  addAscii(text: string): void {
    this.reserve(text.length);
    const { bytes, length } = this;
    for (let index = 0; index < text.length; index++) bytes[length + index] = text.charCodeAt(index);
    this.length = length + text.length;
  }

  /** As JSON has it. Most are small and whole, and need no string. */
  addNumber(value: number | null): void {
    if (value === null || !(Math.abs(value) < 1000 && Number.isInteger(value))) {
      this.addAscii(JSON.stringify(value));
      return;
    }
    const size = Math.abs(value);
    if (value < 0) this.addAscii('-');
    this.addDigits(size, 1 + Number(size >= 10) + Number(size >= 100));
  }

  /** The last `count` digits of the whole part of a small number that is not negative. */
  addDigits(value: number, count: number): void {
    this.reserve(count);
    const { bytes, length } = this;
    for (let at = length + count - 1, rest = value | 0; at >= length; at--, rest = (rest / 10) | 0)
      bytes[at] = ZERO + (rest % 10);
    this.length = length + count;
  }

  /** Adds a stretch of the text again. */
  repeat(start: number, end: number): void {
    this.reserve(end - start);
    this.bytes.copyWithin(this.length, start, end);
    this.length += end - start;
  }

  private reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.grow(count);
  }

  private grow(count: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.ceil(1.5 * (this.length + count)));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}
