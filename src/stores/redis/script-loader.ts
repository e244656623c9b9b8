import { sha1 } from '@noble/hashes/legacy.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Deadline } from '../shared/backend.ts'
import { asError } from '../shared/errors.ts'
import type { Connection } from './connection.ts'
import { MAIN, NATIVE, PORTABLE } from './script.generated.ts'

interface Script {
  readonly text: string
  readonly hash: string
}

interface Variant {
  /** The Lua chunk that comes before the body, and gives it its flags and libraries. */
  readonly head: string
  readonly body: string
  /** What to run where the server gives this error. It comes before the script's first command, so nothing counts twice. */
  readonly fallback?: { readonly on: RegExp; readonly to: Variant }
  script?: Script
}

const WITHOUT_LIBRARIES: Variant = { head: PORTABLE, body: MAIN }
/** An error names the library or, in some implementations of Lua, the function. */
const FOR_REDIS: Variant = {
  head: NATIVE,
  body: MAIN,
  fallback: { on: /'(struct|cjson|pack|decode)'/, to: WITHOUT_LIBRARIES },
}
/** Behind a self-hosted REST front, Redis 7 refuses the flag and Redis 6 the whole line. */
function lockingKeys({ head, body }: Variant, otherwise: Variant): Variant {
  return {
    head: `#!lua flags=allow-key-locking\n${head}`,
    body,
    fallback: { on: /shebang|near '#'/, to: otherwise },
  }
}
const FOR_UPSTASH = lockingKeys(WITHOUT_LIBRARIES, FOR_REDIS)

function scriptOf(variant: Variant): Script {
  if (!variant.script) {
    const text = variant.head + variant.body
    variant.script = { text, hash: bytesToHex(sha1(utf8ToBytes(text))) }
  }
  return variant.script
}

/** Knows which variant of the script a server runs, and sends its text when the server does not have it. */
export class ScriptLoader {
  readonly #connection: Connection
  readonly #first: Variant
  #variant: Variant

  constructor(connection: Connection, first: Variant = connection.upstash ? FOR_UPSTASH : FOR_REDIS) {
    this.#connection = connection
    this.#variant = this.#first = first
  }

  get hash(): string {
    return scriptOf(this.#variant).hash
  }

  /** Answers an EVALSHA that failed for want of a script that the server can run. Any other error is thrown again. */
  recover(error: unknown, command: string[], deadline: Deadline): Promise<unknown> {
    if (!deadline.passed && asError(error).message.includes('NOSCRIPT'))
      return this.#send(this.#variant, command, deadline)
    // Another call may have changed the variant since this one was sent.
    let sent = this.#first
    while (sent.fallback && sent.script?.hash !== command[1]) sent = sent.fallback.to
    return this.#fallBack(sent, error, command, deadline)
  }

  #send(variant: Variant, command: string[], deadline: Deadline): Promise<unknown> {
    return this.#connection
      .evaluate(['eval', scriptOf(variant).text, ...command.slice(2)], deadline)
      .catch((error) => this.#fallBack(variant, error, command, deadline))
  }

  async #fallBack(
    { fallback }: Variant,
    error: unknown,
    command: string[],
    deadline: Deadline,
  ): Promise<unknown> {
    if (!fallback?.on.test(asError(error).message)) throw error
    this.#variant = fallback.to
    if (deadline.passed) throw error
    return this.#send(fallback.to, command, deadline)
  }
}

/** For a script that needs no library. */
export function plainScriptLoader(connection: Connection, body: string): ScriptLoader {
  const plain: Variant = { head: '', body }
  return new ScriptLoader(connection, connection.upstash ? lockingKeys(plain, plain) : plain)
}
