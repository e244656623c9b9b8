/** The members to keep. An empty shape keeps a scalar, and the key `0` names the first item of an array. */
export interface Shape {
  readonly [key: string]: Shape
}

interface Container {
  readonly shape: Shape
  readonly value: Record<string, unknown>
  /** The member being read, if it is to be kept. */
  key: string | undefined
}

/** Room for any key of a shape, even one that is written wholly in escapes. */
const MAX_TOKEN_LENGTH = 256
const BACKSLASH = 92
const QUOTE_OR_BRACKET = /["[\]{}]/g

/** A token that is too long or malformed becomes NaN, which is no key and no count. */
function parseToken(token: string): unknown {
  try {
    return token.length > MAX_TOKEN_LENGTH ? Number.NaN : JSON.parse(token)
  } catch {
    return Number.NaN
  }
}

/**
 * Picks a few members out of a JSON document that arrives in pieces. Of everything else it keeps only the depth, so its
 * memory does not grow with the document. It does not validate what it skips.
 */
export class JsonPicker {
  readonly #outermost: Container
  readonly #parents: Container[] = []
  #current: Container
  #skippedDepth = 0
  #token = ''
  #inString = false
  #escaped = false
  #malformed = false

  constructor(shape: Shape) {
    this.#outermost = this.#current = { shape: { document: shape }, value: {}, key: 'document' }
  }

  feed(text: string): void {
    let at = 0
    while (at < text.length && !this.#malformed) {
      if (this.#inString) at = this.#readString(text, at)
      else if (this.#skippedDepth > 0) at = this.#skip(text, at)
      else this.#readCharacter(text[at++])
    }
  }

  /** The kept members, or `undefined` unless the text was one complete object or array. */
  result(): unknown {
    const isComplete = this.#current === this.#outermost && !this.#malformed
    return isComplete ? this.#outermost.value.document : undefined
  }

  #readString(text: string, from: number): number {
    const quote = text.indexOf('"', from)
    const stop = quote < 0 ? text.length : quote
    let run = stop
    while (run > from && text.charCodeAt(run - 1) === BACKSLASH) run--
    const isEscaped = ((stop - run) % 2 === 1) !== (run === from && this.#escaped)
    this.#escaped = quote < 0 && isEscaped
    this.#inString = quote < 0 || isEscaped
    if (this.#skippedDepth === 0) this.#append(text.slice(from, stop + 1))
    return stop + 1
  }

  #skip(text: string, from: number): number {
    QUOTE_OR_BRACKET.lastIndex = from
    if (!QUOTE_OR_BRACKET.test(text)) return text.length
    const next = QUOTE_OR_BRACKET.lastIndex
    const found = text[next - 1]
    if (found === '"') this.#inString = true
    else this.#skippedDepth += found === '{' || found === '[' ? 1 : -1
    return next
  }

  #readCharacter(character: string): void {
    if (character <= ' ') return
    const current = this.#current
    const opens = character === '{' || character === '['
    if (current === this.#outermost && !(opens && current.key)) this.#malformed = true
    else if (opens) this.#open(character === '[')
    else if (character === ':') this.#setKey(parseToken(this.#takeToken()))
    else if (character === ',' || character === '}' || character === ']') {
      const token = this.#takeToken()
      if (token && current.key) current.value[current.key] = parseToken(token)
      current.key = undefined
      if (character !== ',') this.#current = this.#parents.pop() as Container
    } else {
      this.#inString = character === '"'
      this.#append(character)
    }
  }

  #open(isArray: boolean): void {
    const parent = this.#current
    const { key } = parent
    if (!key) {
      this.#skippedDepth = 1
      return
    }
    this.#current = {
      shape: parent.shape[key],
      value: (isArray ? [] : {}) as Container['value'],
      key: undefined,
    }
    if (isArray) this.#setKey('0')
    parent.value[key] = this.#current.value
    parent.key = undefined
    this.#parents.push(parent)
  }

  #setKey(key: unknown): void {
    this.#current.key = typeof key === 'string' && Object.hasOwn(this.#current.shape, key) ? key : undefined
  }

  #append(text: string): void {
    if (this.#token.length <= MAX_TOKEN_LENGTH) this.#token += text
  }

  #takeToken(): string {
    const token = this.#token
    this.#token = ''
    return token
  }
}
