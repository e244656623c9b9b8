import type { Feature } from '../../core/feature.ts'
import { userLookup } from './lookup.ts'
import type { IdentifySettings } from './options.ts'
import { readIdentifyOptions } from './options.ts'

declare module '../../core/types.ts' {
  interface CompiledPolicy {
    /** Set when `identify` names a URL. */
    readonly identifyUrl: IdentifySettings | undefined
  }
}

export const identifyUrl: Feature = {
  name: 'identify by URL',
  readPolicy({ identify }, { identifyTimeout }) {
    if (identify === undefined || typeof identify === 'function') return {}
    const settings = readIdentifyOptions(identify, identifyTimeout)
    return { identifyUrl: settings, identify: userLookup(settings) }
  },
}
