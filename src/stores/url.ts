import { FieldError, type FieldPath } from '../base/errors.ts'
import { memoryStore } from '../limits/memory/store.ts'
import type { SharedStoreOptions } from './shared/backend.ts'
import { onDemand } from './url/on-demand.ts'
import { OPENERS } from './url/openers.ts'
import { readStoreUrl } from './url/read.ts'
import { type RetirableStore, retirable } from './url/retirable.ts'

/**
 * Makes the store that a URL names. A wrong URL or a missing driver throws at once; the store's code is loaded,
 * and its connection made, when it is first used. No error or report shows any part of a URL's credentials.
 * `adjust` gets the options that the URL sets, and gives those to use.
 */
export function storeFromUrl(
  text: string,
  path: FieldPath,
  adjust = (options: SharedStoreOptions): SharedStoreOptions => options,
): RetirableStore {
  if (text === 'memory') return memoryStore()
  const scheme = /^[a-z+-]+(?=:)/.exec(text)?.[0] ?? ''
  if (!Object.hasOwn(OPENERS, scheme)) {
    const forms =
      'memory, redis://, rediss://, redis-cluster://, redis-sentinel://, postgres://, sqlite:FILE, memcached:// or mongodb://'
    throw new FieldError('INVALID_STORE_URL', path, `is not a store URL. Use ${forms}.`)
  }
  const url = readStoreUrl(text, scheme, path)
  const options = adjust(url.options)
  return retirable(() => onDemand(OPENERS[scheme]({ ...url, options }), scheme !== 'memcached'))
}
