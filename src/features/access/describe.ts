import type { CompiledRule, User } from '../../core/types.ts'
import type { Description, LogContents, Need } from '../description.ts'
import { A_USER, itemsOf, leftOut, listed } from '../description.ts'
import { anyOf, choice, field, matching, object, oneOrMore, ref } from '../json-schema.ts'
import { identify } from './identify.ts'
import type { CompiledRequirement } from './requirement.ts'
import { requiresUserByDefault } from './requirement.ts'
import { permissionsOf, rolesOf } from './user.ts'

export function describeUser(user: User | null): string {
  if (!user) return 'a guest'
  const traits = [
    ...rolesOf(user).map((role) => `role ${role}`),
    ...permissionsOf(user).map((permission) => `permission ${permission}`),
    ...(user.tier ? [`tier ${user.tier}`] : []),
  ]
  return `user ${user.id}${traits.length > 0 ? ` (${traits.join(', ')})` : ''}`
}

function inWords(requirement: CompiledRequirement): string {
  if (requirement.kind === 'role' || requirement.kind === 'tier')
    return `${requirement.kind} ${requirement.names.join(' or ')}`
  if (requirement.kind === 'permission') return `permission ${requirement.names.join(' and ')}`
  return requirement.kind === 'function' ? 'a function' : requirement.kind
}

/** A log may name the users of one route only, so a request without one is refused only when all are listed. */
function needsOfUsers(need: Omit<Need, 'needs'>): Need[] {
  return [
    { ...need, ...A_USER },
    { ...need, needs: 'the list that --users gives', isMet: (log) => !log.hasUsers || log.listsUsers },
  ]
}

function needsOfRule({ requirements, field }: CompiledRule, part: string): Need[] {
  const kinds = requirements.map(({ kind }) => kind)
  if (kinds.every((kind) => kind === 'public')) return []
  const instead = 'its require is left out'
  // Other rules still guard, and a public one would contradict them.
  const beyondUser = (needs: string, isMet: (log: LogContents) => boolean): Need => ({
    part,
    needs,
    instead,
    isMet: (log) => !log.listsUsers || isMet(log),
    change: [field, { require: undefined, otherwise: undefined, identify: true }],
  })
  return itemsOf([
    ...needsOfUsers({ part, instead, change: [field, { require: 'public', otherwise: undefined }] }),
    kinds.includes('role') &&
      beyondUser('user.role', (log) => log.hasUserField('user.role') || log.hasUserField('user.roles')),
    kinds.includes('permission') &&
      beyondUser('user.permissions', (log) => log.hasUserField('user.permissions')),
    kinds.includes('function') && beyondUser('the whole request', () => false),
  ])
}

export const description: Description = {
  feature: identify,
  schema: {
    policy: {
      identifyTimeout: field(
        'How long finding the user may take. Default: functionTimeout.',
        ref('duration'),
      ),
      protect: field(
        'all requires a user wherever no rule says public or guest. Default listed.',
        choice('all', 'listed'),
      ),
      signIn: field('The sign-in page, to which guests are sent with a return address.', ref('destination')),
      returnParam: field(
        'The query parameter that holds the return address. Default next; false for none.',
        anyOf({ const: false }, matching('^[\\w.-]{1,64}$')),
      ),
      home: field('Where a signed-in user goes from a guest-only page. Default /.', ref('destination')),
    },
    rule: {
      require: field('Who may pass. A list must all hold, in order.', oneOrMore(ref('requirement'))),
      otherwise: field(
        "Where to send a user who does not meet require, in place of a 403. Beside require: user alone, it is these routes' sign-in page.",
        ref('destination'),
      ),
      identify: field("Identifies the user for the app's sake, where no rule needs one.", ref('flag')),
    },
    definitions: {
      requirement: anyOf(
        choice('user', 'guest', 'public'),
        object(
          {
            role: field('The user needs any one of these roles.', ref('texts')),
            permission: field('The user needs every one of these permissions.', ref('texts')),
            tier: field("The user's tier must be one of these.", ref('texts')),
          },
          { minProperties: 1 },
        ),
      ),
    },
    ruleDependencies: { otherwise: ['require'] },
  },
  explain: {
    rule: (rule) => [
      rule.identify && 'identify',
      listed('require', rule.requirements.map(inWords)),
      rule.otherwise && `otherwise ${rule.otherwise.source}`,
    ],
    stage: (name, { identity }) => [
      name === identify.name && identity && (identity.failed ? 'failed' : describeUser(identity.user)),
    ],
    answer({ reason, rule, custom, summary }, context) {
      if (reason === 'sign-in' && !rule && requiresUserByDefault(context))
        return ['protect: all asks for a user, and no rule opens this route']
      if (reason === 'sign-in') return ['a guest may not pass']
      return (
        reason === 'forbidden' &&
        !summary && [custom ? "the rule's function answers" : 'the user lacks the right']
      )
    },
  },
  replay: {
    policy: ({ protectAll }) => (protectAll ? needsOfUsers(leftOut('protect', 'a user')) : []),
    rule: needsOfRule,
  },
}
