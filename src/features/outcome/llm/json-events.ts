import { createParser, type EventSourceParser } from 'eventsource-parser'

/** The parser holds at most this many characters, plus one piece of text. */
const MAX_HELD_LENGTH = 65_536
const DATA_PREFIX = 'data: '

/**
 * Reads an event stream in constant memory. The parser holds an event until it ends, so a long one is ended early and
 * reopened, and `onData` gets it in parts. That may add line breaks between its lines, which JSON ignores.
 */
export class JsonEvents {
  readonly #parser: EventSourceParser
  readonly #wanted: RegExp
  /** At least what the parser holds, and 0 only between events. */
  #heldLength = 0
  /** The first characters of the unfinished line, which tell its field. */
  #lineStart = ''
  #afterCarriageReturn = false
  #isSplitting = false

  /** An event whose text does not match `wanted` may be left out. */
  constructor(wanted: RegExp, onData: (data: string, isLastPart: boolean) => void) {
    this.#wanted = wanted
    this.#parser = createParser({
      onEvent: ({ data }) => {
        this.#heldLength = 0
        onData(data, !this.#isSplitting)
      },
    })
  }

  feed(piece: string): void {
    const text = this.#withLineFeeds(piece)
    const lastBreak = text.endsWith('\n\n') ? text.length - 2 : text.lastIndexOf('\n\n')
    if (lastBreak < 0) return this.#hold(text)
    // Nearly all of a stream is whole events that are not wanted, and those never reach the parser.
    const match = text.search(this.#wanted)
    const skippedTo = match < 0 ? lastBreak : text.lastIndexOf('\n\n', match)
    if (skippedTo >= 0 && this.#heldLength > 0) this.#parser.feed(text.slice(0, text.indexOf('\n\n') + 2))
    if (skippedTo < lastBreak) this.#parser.feed(text.slice(skippedTo < 0 ? 0 : skippedTo + 2, lastBreak + 2))
    this.#heldLength = 0
    this.#lineStart = ''
    this.#hold(text.slice(lastBreak + 2))
  }

  /** Delivers a last event that lacks its blank line. */
  end(): void {
    this.#parser.feed('\n\n')
  }

  /** With one kind of line ending, a search finds where events end, and the parser never waits on a carriage return. */
  #withLineFeeds(piece: string): string {
    const text = this.#afterCarriageReturn && piece[0] === '\n' ? piece.slice(1) : piece
    const hasCarriageReturn = text.includes('\r')
    this.#afterCarriageReturn = hasCarriageReturn && text.endsWith('\r')
    return hasCarriageReturn ? text.replace(/\r\n?/g, '\n') : text
  }

  #hold(text: string): void {
    if (!text) return
    this.#parser.feed(text)
    this.#heldLength += text.length
    const start = text.lastIndexOf('\n') + 1
    const line = (start > 0 ? '' : this.#lineStart) + text.slice(start, start + DATA_PREFIX.length)
    this.#lineStart = line.slice(0, DATA_PREFIX.length)
    if (this.#heldLength > MAX_HELD_LENGTH) this.#split()
  }

  #split(): void {
    this.#isSplitting = true
    this.#parser.feed('\n\n')
    this.#isSplitting = false
    const line = this.#lineStart
    const hasValue = line.length === DATA_PREFIX.length
    // The rest of another field's line becomes a comment. An empty data line makes the parser report the event's end.
    const reopening = hasValue && line.startsWith('data:') ? DATA_PREFIX : `data:\n${hasValue ? ':' : line}`
    this.#parser.feed(reopening)
    this.#heldLength = reopening.length
  }
}
