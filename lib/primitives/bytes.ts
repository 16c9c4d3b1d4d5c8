/** For a short prefix, this is quicker than a call to `Buffer.compare`. */
export function startsWith(bytes: Uint8Array, prefix: Uint8Array): boolean {
  for (let index = 0; index < prefix.length; index++) if (bytes[index] !== prefix[index]) return false;
  return true;
}

/** A copy for bytes that are kept for long. A small buffer is otherwise a slice of Node's pool, and keeps 64 KB alive. */
export function unpooled(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, so that a small number of either sign makes a short varint. */
export function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

export function unzigzag(value: number): number {
  return value & 1 ? -(value + 1) / 2 : value / 2;
}

const MAX_SPARE_BYTES = 128 * 1024;

/** Writes varints and runs of bytes into a buffer that grows. */
export class ByteWriter {
  length = 0;
  private buffer: Buffer;

  /** A writer that is kept for long must allocate outside Node's pool. */
  constructor(
    expectedBytes = 1024,
    private readonly allocate = Buffer.allocUnsafe,
  ) {
    this.buffer = allocate(expectedBytes);
  }

  unsigned(value: number): void {
    // Most are one byte, which needs no floating-point arithmetic.
    if (value === (value & 127) && this.length < this.buffer.length) this.buffer[this.length++] = value;
    else this.longUnsigned(value);
  }

  private longUnsigned(value: number): void {
    if (!Number.isSafeInteger(value) || value < 0) throw new RangeError('A varint must be a whole number');
    this.reserve(8);
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.buffer[this.length++] = (rest & 127) + 128;
    this.buffer[this.length++] = rest;
  }

  signed(value: number): void {
    this.unsigned(zigzag(value));
  }

  float(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  /** Writes the length, and then the bytes. */
  bytes(bytes: Uint8Array): void {
    this.unsigned(bytes.length);
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** As `bytes`, for a short stretch of them. */
  copyFrom(source: Uint8Array, start: number, end: number): void {
    this.unsigned(end - start);
    this.reserve(end - start);
    const { buffer, length } = this;
    for (let index = start; index < end; index++) buffer[length + index - start] = source[index] ?? 0;
    this.length += end - start;
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  /** It is valid until more is written, and does not know where the bytes end. */
  readerAt(position: number): ByteReader {
    return new ByteReader(this.buffer, position);
  }

  /** Drops bytes from the start, and gives back the memory that an unusual load has taken. */
  dropFirst(count: number): void {
    const usedBytes = this.length;
    this.buffer.copyWithin(0, count, usedBytes);
    this.length -= count;
    if (this.buffer.length > Math.min(4 * usedBytes, MAX_SPARE_BYTES + this.length)) this.resize(this.length);
  }

  private reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.resize(2 * (this.length + count));
  }

  private resize(capacityBytes: number): void {
    const { buffer } = this;
    this.buffer = this.allocate(capacityBytes);
    buffer.copy(this.buffer, 0, 0, this.length);
  }
}

export class ByteReader {
  constructor(
    private readonly buffer: Buffer,
    public position = 0,
  ) {}

  get isAtEnd(): boolean {
    return this.position >= this.buffer.length;
  }

  unsigned(): number {
    // Most are one byte, which needs no floating-point arithmetic.
    const first = this.buffer[this.position] ?? 128;
    if (first >= 128) return this.longUnsigned();
    this.position++;
    return first;
  }

  private longUnsigned(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.buffer[this.position++];
      if (byte === undefined) throw new RangeError('The stored bytes are cut short');
      if (byte < 128) return value + byte * weight;
      value += (byte - 128) * weight;
    }
  }

  signed(): number {
    return unzigzag(this.unsigned());
  }

  float(): number {
    this.position += 8;
    return this.buffer.readDoubleLE(this.position - 8);
  }

  bytes(): Buffer {
    const length = this.unsigned();
    this.position += length;
    return this.buffer.subarray(this.position - length, this.position);
  }
}
