/** A Buffer takes about 200 bytes however short it is, and a client can send one byte per chunk. */
const MAX_LOOSE_CHUNKS = 256;

/** Collects chunks into one Buffer, in memory that is proportional to their bytes and not to their number. */
export class ByteCollector {
  size = 0;
  readonly #chunks: Buffer[] = [];
  /** How many of the chunks at the start are the result of joining others. */
  #joined = 0;

  add(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.#chunks.push(chunk) - this.#joined < MAX_LOOSE_CHUNKS) return;
    this.#chunks.push(Buffer.concat(this.#chunks.splice(this.#joined++)));
  }

  get chunks(): readonly Buffer[] {
    return this.#chunks;
  }

  /** Keeps the joined Buffer, so that a second call copies nothing. */
  toBuffer(): Buffer {
    if (this.#chunks.length !== 1) {
      this.#chunks.push(Buffer.concat(this.#chunks.splice(0)));
      this.#joined = 1;
    }
    return this.#chunks[0]!;
  }
}
