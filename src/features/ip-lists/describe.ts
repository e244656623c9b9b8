import type { Description } from '../description.ts'
import { LEFT_OUT, listed } from '../description.ts'
import { anyOf, field, oneOrMany, ref, sameAs } from '../json-schema.ts'
import { addressLists } from './index.ts'
import { isUrl, type ListSource, nameOfList } from './lists.ts'

export function describeList({ name, list }: ListSource, isOffline: boolean): string {
  if (list?.ranges) {
    const size = `${name} holds ${list.ranges.size.toLocaleString('en-US')} range${list.ranges.size === 1 ? '' : 's'}`
    return list.fault ? `${size} from its last good copy, and now ${list.fault}` : size
  }
  return `${name} ${list?.fault ?? (isOffline ? 'is not fetched offline' : 'has not loaded yet')}`
}

export const description: Description = {
  feature: addressLists,
  schema: {
    policy: {
      ...sameAs('rule', ['allow', 'deny']),
    },
    rule: {
      allow: field('Only these may pass: addresses, CIDRs, and files or URLs that list them.', ref('ranges')),
      deny: field('These get 403: addresses, CIDRs, and files or URLs that list them.', ref('ranges')),
    },
    definitions: {
      ranges: oneOrMany(
        anyOf(ref('address'), {
          type: 'string',
          pattern: '^(https?://|\\.{0,2}[/\\\\]|[A-Za-z]:\\\\)|\\.(txt|json|csv|tsv|list|netset|ipset|zone)$',
        }),
      ),
    },
  },
  explain: {
    rule: ({ source }) => [
      listed('allow only', [source.allow ?? []].flat().map(nameOfList)),
      listed('deny', [source.deny ?? []].flat().map(nameOfList)),
    ],
    stage(name, { matches, policy }) {
      if (!name.startsWith(addressLists.name)) return []
      const sources = matches.flatMap(({ rule }) =>
        [rule.allow, rule.deny].flatMap((each) => each?.sources ?? []),
      )
      return [...new Set(sources)].map((source) => describeList(source, policy.lists.isOffline))
    },
    answer: ({ reason }, { address }) =>
      reason === 'list-unavailable'
        ? ['an allow list that has not loaded lets nobody in']
        : reason === 'address' && [`${address} is not let in`],
  },
  replay: {
    rule: ({ source, field }, part) =>
      (['allow', 'deny'] as const).map((name) => {
        const entries = [source[name] ?? []].flat()
        const rest = name === 'allow' ? undefined : entries.filter((entry) => !isUrl(entry))
        return (
          entries.some(isUrl) && {
            part: field.length > 0 ? `${name} in ${part}` : name,
            needs: 'a file in place of its URL',
            instead: rest ? 'the URL is left out' : LEFT_OUT,
            change: [field, { [name]: rest }],
          }
        )
      }),
  },
}
