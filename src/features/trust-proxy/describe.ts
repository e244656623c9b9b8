import { FORWARDING_HEADERS } from '../../core/arrival.ts'
import type { RequestContext } from '../../core/context.ts'
import { PLATFORM_NAMES } from '../../request/platforms.ts'
import { describeMismatch } from '../../request/trust-mismatch.ts'
import type { Description } from '../description.ts'
import { needsHeader } from '../description.ts'
import { anyOf, choice, field, matching, object, ref, whole } from '../json-schema.ts'
import { trustProxy } from './index.ts'

/** A question with no forwarding header gives the client's own address, which is no mistake. */
function describeTrust({ policy: { trust }, view, trustMismatch, address }: RequestContext): string[] {
  if (!trust || !trustMismatch) return []
  const isForwarded = [trust.header, ...FORWARDING_HEADERS].some((name) => view.header(name) !== undefined)
  return isForwarded ? [describeMismatch(trust, trustMismatch, address)] : []
}

export const description: Description = {
  feature: trustProxy,
  schema: {
    policy: {
      trustProxy: field(
        "Which hops to believe: false, a count, the proxies' CIDRs, or a platform.",
        anyOf(
          { const: false },
          whole(0),
          { enum: PLATFORM_NAMES },
          ref('addresses'),
          object({
            platform: field('The platform in front.', choice(...PLATFORM_NAMES)),
            header: field(
              'The header that lists the hops. Default x-forwarded-for.',
              matching("^[\\w!#$%&'*+.^`|~-]+$"),
            ),
            hops: field('How many proxies stand in front.', whole(1)),
            peers: field("The proxies' addresses.", ref('addresses')),
            countryHeader: field(
              "The header in which the proxy names the client's country.",
              matching("^[\\w!#$%&'*+.^`|~-]+$"),
            ),
          }),
        ),
      ),
      ipv6Prefix: field(
        'How many leading bits of an IPv6 address make one client. Default 56.',
        whole(16, 128),
      ),
    },
  },
  explain: {
    stage: (name, context) => (name === trustProxy.name ? describeTrust(context) : []),
  },
  replay: {
    policy: ({ trust }) => [
      trust && { part: 'trustProxy', ...needsHeader(trust.header), instead: 'clients are as logged' },
    ],
  },
}
