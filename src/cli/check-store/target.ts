import { readDuration } from '../../base/duration.ts'
import { FieldError } from '../../base/errors.ts'
import type { Store, StoreEvent } from '../../limits/store.ts'
import type { SharedStoreOptions } from '../../stores/shared/backend.ts'
import { upstashStore } from '../../stores/upstash/index.ts'
import { storeFromUrl } from '../../stores/url.ts'
import type { CheckStoreFlags } from '../check-store.ts'
import { UsageError } from '../wrong-call.ts'

const TOKEN_VARIABLE = 'UPSTASH_REDIS_REST_TOKEN'
/** A prefix has at most 64 characters. */
const LONGEST_BASE = 48

/** The store to check, opened under a prefix that nothing else uses. */
export interface Target {
  readonly store: Store
  /** The URL without its user, password and parameters. */
  readonly name: string
  readonly prefix: string
  readonly isUpstash: boolean
  /** Takes the password and the token out of a message, since a server or a driver may quote them. */
  redact(message: string): string
}

function fromEnvironment(name: string, flag: string): string {
  const value = process.env[name]?.trim()
  if (value) return value
  // What is not a plain name may be the secret itself, as with --url-env $REDIS_URL.
  if (/^[A-Z][A-Z\d]*(_[A-Z\d]+)+$/.test(name))
    throw new UsageError(`The environment variable ${name} is not set.`)
  throw new UsageError(`${flag} names no variable that is set. Give the name alone, without a $.`)
}

function readUrl(args: readonly string[], { urlEnv }: CheckStoreFlags): string {
  const unknown = args.find((each) => each.startsWith('-'))
  if (unknown) throw new UsageError(`There is no flag ${/^(--[\w-]*|-\w?)/.exec(unknown)?.[0]}.`)
  if (args.length + Number(urlEnv !== undefined) !== 1)
    throw new UsageError("Give one store's URL, as the argument or with --url-env NAME.")
  const url = urlEnv === undefined ? args[0].trim() : fromEnvironment(urlEnv, '--url-env')
  if (url === 'memory') throw new UsageError('Name a shared store. There is nothing to check about memory.')
  return url
}

function readToken(isRest: boolean, { token, tokenEnv }: CheckStoreFlags): string | undefined {
  if (token !== undefined && tokenEnv !== undefined)
    throw new UsageError('Give --token or --token-env, not both.')
  if (isRest) return token?.trim() ?? fromEnvironment(tokenEnv ?? TOKEN_VARIABLE, '--token-env')
  if ((token ?? tokenEnv) === undefined) return undefined
  throw new UsageError("A token goes only with Upstash's REST URL, which begins with https://.")
}

function readTimeout({ timeout = '10s' }: CheckStoreFlags): number {
  return readDuration(timeout, ['--timeout'])
}

/** Each as it was written and as a driver sends it, the longest first. */
function secretsIn(url: string, token: string | undefined): string[] {
  const written = [/^[^/]*\/\/[^:]*:(.*)@/s, /[?&]\w*(?:password|token)=([^&]*)/i].map(
    (each) => each.exec(url)?.[1],
  )
  const decoded = written.map(
    (each) => each && new URLSearchParams(`_=${each.replaceAll('+', '%2B')}`).get('_'),
  )
  return [token, ...written, ...decoded]
    .filter((each): each is string => Boolean(each))
    .sort((a, b) => b.length - a.length)
}

/** Connects to nothing yet. `onEvent` takes the place of the store's own lines on the console. */
export function openTarget(
  args: readonly string[],
  flags: CheckStoreFlags,
  onEvent: (event: StoreEvent) => void,
): Target {
  const url = readUrl(args, flags)
  const isRest = /^https?:/.test(url)
  const token = readToken(isRest, flags)
  let prefix = ''

  function checkOptions({ prefix: base = 'headgate' }: SharedStoreOptions): SharedStoreOptions {
    // Below the app's own prefix, which may be all that a Redis ACL lets this user write to.
    prefix = `${base.slice(0, LONGEST_BASE)}:check-${crypto.randomUUID().slice(0, 8)}`
    return { prefix, timeout: readTimeout(flags), refusalCache: false, onEvent }
  }

  let store: Store
  try {
    store = isRest
      ? upstashStore({ url, token, ...checkOptions({}) })
      : storeFromUrl(url, ['url'], checkOptions)
  } catch (error) {
    const isWrongCall = error instanceof FieldError && error.code !== 'DRIVER_MISSING'
    throw isWrongCall ? new UsageError(error.message, error.code) : error
  }
  const name = isRest ? new URL(url).origin : url.replace(/\/\/.*@/s, '//').replace(/[?#].*/s, '')
  const secrets = secretsIn(url, token)
  return {
    store,
    name,
    prefix,
    isUpstash: isRest || /\.upstash\.io(:|\/|$)/.test(name),
    redact: (message) => secrets.reduce((text, secret) => text.replaceAll(secret, '***'), message),
  }
}
