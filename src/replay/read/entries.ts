// Cuts text into entries: lines, or the objects of a JSON array, however it is laid out.

export const MAX_ENTRY_BYTES: number = 1024 * 1024

/** `text` is `undefined` for an entry over the limit, which is never held whole. */
export type OnEntry = (text: string | undefined, line: number) => void

interface Cutter {
  write(text: string): void
  end(): void
}

/** The start of an entry that goes on in the next chunk. */
class Unfinished {
  #text = ''
  #bytes = 0

  get isEmpty(): boolean {
    return this.#bytes === 0
  }

  add(text: string): void {
    this.#bytes += Buffer.byteLength(text)
    this.#text = this.#bytes > MAX_ENTRY_BYTES ? '' : this.#text + text
  }

  finish(rest: string): string | undefined {
    // No character takes more than three bytes for each unit of a string's length.
    if (this.isEmpty && rest.length * 3 <= MAX_ENTRY_BYTES) return rest
    this.add(rest)
    const whole = this.#bytes > MAX_ENTRY_BYTES ? undefined : this.#text
    this.#text = ''
    this.#bytes = 0
    return whole
  }
}

function lineCutter(onEntry: OnEntry): Cutter {
  let line = 1
  const unfinished = new Unfinished()
  return {
    write(text) {
      let start = 0
      for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', start)) {
        onEntry(unfinished.finish(text.slice(start, end)), line++)
        start = end + 1
      }
      unfinished.add(text.slice(start))
    },
    end() {
      if (!unfinished.isEmpty) onEntry(unfinished.finish(''), line)
    },
  }
}

/** Text between the objects, other than an array's punctuation, is an entry to the end of its line. */
function objectCutter(onEntry: OnEntry, isWrapped: boolean): Cutter {
  let inWrapper = false
  let line = 1
  const unfinished = new Unfinished()
  let startLine = 0
  let depth = 0
  let inString = false
  let escaped = false
  const endsEntry = (char: string): boolean => {
    // JSON has no line break inside a string, so one there means that the object was cut short.
    if (char === '\n') return inString || depth === 0
    if (escaped) escaped = false
    else if (char === '"') inString = !inString
    else if (inString) escaped = char === '\\'
    else if (char === '{') depth++
    else if (char === '}') return --depth <= 0
    return false
  }
  return {
    write(text) {
      let start = 0
      for (let at = 0; at < text.length; at++) {
        const char = text[at]
        if (startLine === 0 && inWrapper && char === '}') inWrapper = false
        else if (startLine === 0 && !' \t\n[],\ufeff'.includes(char)) {
          start = at
          startLine = line
        } else if (isWrapped && !inWrapper && char === '[' && depth === 1 && !inString) {
          unfinished.finish('')
          startLine = depth = 0
          inWrapper = true
        }
        if (startLine > 0 && endsEntry(char)) {
          onEntry(unfinished.finish(text.slice(start, at + 1)), startLine)
          startLine = depth = 0
          inString = escaped = false
        }
        if (char === '\n') line++
      }
      if (startLine > 0) unfinished.add(text.slice(start))
    },
    end() {
      if (startLine > 0) onEntry(unfinished.finish(''), startLine)
    },
  }
}

const SAMPLE_LENGTH = 4096
/** An array of objects, or indented objects, perhaps under a title. */
const SPREAD_JSON = /^(?:[^\n{[]*\n)?\s*(?:\[\s*\{\s*"|\{[ \t]*\n\s*")/
/** An object around the array, as Azure and the APIs of log services write one. */
const WRAPPED_JSON =
  /^\s*\{\s*"(?:records|entries|events|logs|data|items|results|requests|value)"\s*:\s*\[\s*\{/i

export async function cutEntries(texts: AsyncIterable<string>, onEntry: OnEntry): Promise<void> {
  let cutter: Cutter | undefined
  let head = ''
  const begin = (): Cutter => {
    const sample = head.slice(0, SAMPLE_LENGTH)
    const isWrapped = WRAPPED_JSON.test(sample)
    const chosen =
      isWrapped || SPREAD_JSON.test(sample) ? objectCutter(onEntry, isWrapped) : lineCutter(onEntry)
    chosen.write(head)
    return chosen
  }
  for await (const text of texts) {
    if (cutter) cutter.write(text)
    else {
      // A log that was emptied while its server held it open begins with a run of zeros.
      head += head === '' ? text.replace(/^\0+/, '') : text
      if (head.length >= SAMPLE_LENGTH) cutter = begin()
    }
  }
  ;(cutter ?? begin()).end()
}
