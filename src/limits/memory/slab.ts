import { Cells } from '../algorithms/cells.ts'

/** Where a state lies: the number of its page, then its place on that page. */
export type Block = number

const PLACE_BITS = 12
const PLACE_MASK = (1 << PLACE_BITS) - 1
const SMALLEST_BLOCK = 4
const LARGEST_PAGE = SMALLEST_BLOCK << PLACE_BITS
const SMALLEST_PAGE = 64

/** Blocks of one size, `room` cells each. */
interface Page {
  readonly number: number
  readonly room: number
  readonly data: Float64Array
  /** Of each block's state. Negative until the state is opened again. */
  readonly lengths: Int32Array
  used: number
  /** Free blocks form a list: the first cell of each says how many to skip for the next, so zeros need no set-up. */
  firstFree: number
  /** Its index among the pages of its size that have a free block. */
  rank: number
}

/**
 * Holds all of a store's states in typed arrays. A count is then one cache line from its key, takes 36 bytes
 * at first, and gives the garbage collector no work. A state moves as it grows, and an empty page is let go.
 */
export class Slab {
  private readonly pages: (Page | undefined)[] = []
  private readonly vacantNumbers: number[] = []
  /** By size of block, the pages that have a free one. */
  private readonly roomy: Page[][] = []
  private readonly opened = new Cells()
  private readonly looked = new Cells()
  private cells = 0
  private openBlock: Block | undefined

  /** A block's state, or an empty one, to change and then `save`. */
  open(block: Block | undefined): Cells {
    this.openBlock = block
    if (block === undefined) return this.opened.load()
    const { data, lengths, room } = this.pages[block >> PLACE_BITS] as Page
    const place = block & PLACE_MASK
    if (lengths[place] < 0) lengths[place] *= -1
    return this.opened.show(data, place * room, lengths[place], room)
  }

  /** Records the open state's length. False when the state has no block that suits it, and must `move`. */
  save(state: Cells): boolean {
    const block = this.openBlock
    if (block === undefined) return false
    const { data, lengths, room } = this.pages[block >> PLACE_BITS] as Page
    lengths[block & PLACE_MASK] = state.length
    return state.data === data && state.length * SMALLEST_BLOCK >= room
  }

  get holdsOpenState(): boolean {
    return this.openBlock !== undefined
  }

  /** Copies the open state to a new block, and frees the one that it had. */
  move(state: Cells): Block {
    const size = 32 - Math.clz32(Math.max(state.length, SMALLEST_BLOCK) - 1)
    this.roomy[size] ??= []
    const roomy = this.roomy[size]
    const page = roomy.at(-1) ?? this.addPage(1 << size, roomy)
    const place = page.firstFree
    const start = place * page.room
    page.firstFree = (place + 1 + page.data[start]) | 0
    if (++page.used === page.lengths.length) roomy.pop()
    state.copyTo(page.data, start)
    page.lengths[place] = this.openBlock === undefined ? -state.length : state.length
    if (this.openBlock !== undefined) this.free(this.openBlock)
    return (page.number << PLACE_BITS) | place
  }

  /** A block's state to read, which leaves the open one as it is. */
  look(block: Block): Cells {
    const { data, lengths, room } = this.pageOf(block)
    const place = block & PLACE_MASK
    return this.looked.show(data, place * room, Math.abs(lengths[place]), room)
  }

  wasReopened(block: Block): boolean {
    return this.pageOf(block).lengths[block & PLACE_MASK] > 0
  }

  free(block: Block): void {
    const page = this.pageOf(block)
    const place = block & PLACE_MASK
    const roomy = this.roomy[31 - Math.clz32(page.room)]
    page.data[place * page.room] = page.firstFree - place - 1
    page.firstFree = place
    if (page.used-- === page.lengths.length) page.rank = roomy.push(page) - 1
    // One empty page stays, or a key that comes and goes would allocate a page each time.
    if (page.used > 0 || roomy.length === 1) return
    const last = roomy[roomy.length - 1]
    last.rank = page.rank
    roomy[page.rank] = last
    roomy.pop()
    this.cells -= page.data.length
    this.pages[page.number] = undefined
    this.vacantNumbers.push(page.number)
  }

  private pageOf(block: Block): Page {
    return this.pages[block >> PLACE_BITS] as Page
  }

  private addPage(room: number, roomy: Page[]): Page {
    const number = this.vacantNumbers.pop() ?? this.pages.length
    // Pages grow with the store, so that an idle limiter stays small.
    const blocks = Math.ceil(Math.min(LARGEST_PAGE, SMALLEST_PAGE + this.cells / 4) / room)
    this.cells += blocks * room
    const buffer = new ArrayBuffer(blocks * (8 * room + 4))
    const data = new Float64Array(buffer, 0, blocks * room)
    const page = {
      number,
      room,
      data,
      lengths: new Int32Array(buffer, data.byteLength),
      used: 0,
      firstFree: 0,
      rank: 0,
    }
    this.pages[number] = page
    roomy.push(page)
    return page
  }
}
