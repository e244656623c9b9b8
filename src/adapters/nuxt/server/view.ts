import type { CompiledPolicy } from '../../../core/types.ts'
import type { RequestView } from '../../../request/view.ts'
import { isOfConnection } from '../../common/inner-call.ts'
import { withSlashOf } from '../../common/trailing-slash.ts'
import { ViewV1 } from '../../h3/v1.ts'
import type { NitroEvent, Site } from './nitro.ts'
import { type Reading, readRequest } from './reading.ts'

/** How a request came to be. */
export interface Origin {
  /** The request during which the server called itself. */
  readonly parent: RequestView | undefined
  readonly inProcess: boolean
  readonly uncounted: boolean
}

export class NuxtView extends ViewV1 {
  readonly basePath: string
  readonly reading: Reading | undefined
  readonly otherPath: string | undefined
  readonly prefetch: boolean
  readonly navigation: boolean | undefined
  readonly uncounted: boolean
  readonly #parent: RequestView | undefined
  readonly #trust: CompiledPolicy['trust']
  /** In development: X-Forwarded-For as it was before the dev server's own proxy added to it. */
  readonly #hopsBeforeDevProxy: string | undefined

  constructor(
    event: NitroEvent,
    site: Site,
    policy: CompiledPolicy,
    { parent, inProcess, uncounted }: Origin,
  ) {
    super(event)
    const reading = readRequest(this.method, this.target as string, site.base)
    this.basePath = site.base
    this.reading = reading
    this.otherPath = reading?.otherPath
    // Nuxt fetches these for every link in sight, in the same way as for the link that is followed.
    this.prefetch = reading?.kind === 'payload' || reading?.kind === 'page-island'
    this.uncounted = uncounted
    this.#parent = parent
    this.#trust = policy.trust
    if (reading && (reading.kind || inProcess)) {
      this.target = withSlashOf(policy, reading.path) + reading.query
      this.navigation = false
    }
    if (inProcess) {
      this.address = parent?.address
      this.secure = parent?.secure ?? true
    } else if (site.dev) {
      const hops = super.header('x-forwarded-for')?.split(',') ?? []
      this.address = hops.pop()?.trim() || this.address || '127.0.0.1'
      this.#hopsBeforeDevProxy = hops.join(',')
    }
  }

  override header(name: string): string | undefined {
    if (this.#parent) {
      if (isOfConnection(name, this.#trust)) return this.#parent.header(name)
      // A page that was reached by a link from another site still makes its own calls.
      if (this.uncounted && (name === 'sec-fetch-site' || name === 'origin')) return undefined
    } else if (this.#hopsBeforeDevProxy !== undefined && name === 'x-forwarded-for') {
      return this.#hopsBeforeDevProxy || undefined
    }
    return super.header(name)
  }
}
