import type { Engine } from '../core/engine.ts'
import { createEngine } from '../gate/engine.ts'
import type { Policy } from '../policy/types.ts'
import { problem } from '../request/problem.ts'
import { WebRequestView } from '../request/view.ts'

interface Visitor {
  readonly client: string
  readonly address: string | undefined
}

/** A gate of the dashboard's own, which finds the client and turns away other sites' requests. */
export class Doorman {
  readonly #site: () => Policy
  #current: { site: Policy; engine: Engine } | undefined

  /** `site` gives the policy whose trusted proxies stand in front of the dashboard too. */
  constructor(site: () => Policy) {
    this.#site = site
  }

  /** Resolves to the client, or to a refusal. */
  async admit(request: Request, address: string | undefined): Promise<Visitor | Response> {
    const site = this.#site()
    if (this.#current?.site !== site) {
      const { trustProxy, ipv6Prefix } = site
      this.#current = { site, engine: createEngine({ trustProxy, ipv6Prefix, csrf: true, onWarning() {} }) }
    }
    const context = await this.#current.engine.decide(new WebRequestView(request, address))
    const refusal = context.earlyResponse
    if (!refusal) return { client: context.client ?? 'unknown', address: context.address }
    const isCrossSite = refusal.reason === 'cross-site'
    return problem(
      refusal.status,
      isCrossSite ? 'The request came from another site.' : 'The path is not valid.',
    )
  }
}
