import type { Claim, Operation, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { isDecision } from '../shared/operations.ts'

/** Decides a request whose claims all have one key. */
export type Ask = (request: StoreRequest) => Promise<StoreAnswer>

export function spansKeys({ claims }: StoreRequest): boolean {
  return claims.length > 1 && claims.some(({ key }) => key !== claims[0].key)
}

/**
 * Decides a request whose keys cannot be held together: it looks, then charges, and gives back if another
 * request got in between. So it may briefly refuse too much, and never passes too much.
 */
export async function decideAcrossKeys(request: StoreRequest, ask: Ask): Promise<StoreAnswer> {
  const { operation, claims } = request
  const keys = [...new Set(claims.map(({ key }) => key))]
  const groups = keys.map((key) => claims.filter((claim) => claim.key === key))
  const askFor = (operation: Operation, claims: Claim[]): Promise<StoreAnswer> =>
    ask({ ...request, operation, claims })
  const giveBack = (group: Claim[], charge: StoreAnswer): Promise<StoreAnswer> =>
    askFor(
      'refund',
      group.map((claim, at) => ({ ...claim, marks: charge.claims[at].marks })),
    )
  const passes = ({ ok }: StoreAnswer): boolean => ok

  if (!isDecision(operation)) {
    const changes = await Promise.all(groups.map((group) => askFor(operation, group)))
    return { ok: changes.some(passes), claims: [], degraded: false }
  }

  let answers = await Promise.all(groups.map((group) => askFor('peek', group)))
  if (operation !== 'peek' && answers.every(passes)) {
    const looks = answers
    answers = await Promise.all(groups.map((group) => askFor('try', group)))
    if (!answers.every(passes)) {
      await Promise.all(answers.map((answer, at) => answer.ok && giveBack(groups[at], answer)))
      answers = answers.map((answer, at) => (answer.ok ? looks[at] : answer))
    }
  }

  if (
    operation === 'take' &&
    answers.every((answer) => answer.claims.every(({ bannedMs }) => bannedMs === 0))
  ) {
    const startBans = async (answer: StoreAnswer, at: number): Promise<StoreAnswer> => {
      if (answer.ok || groups[at].every(({ budget }) => budget.banSteps.length === 0)) return answer
      const again = await askFor('take', groups[at])
      if (again.ok) await giveBack(groups[at], again)
      return again.ok ? answer : again
    }
    answers = await Promise.all(answers.map(startBans))
  }

  const answerTo = (claim: Claim): StoreAnswer['claims'][number] => {
    const group = keys.indexOf(claim.key)
    return answers[group].claims[groups[group].indexOf(claim)]
  }
  return { ok: answers.every(passes), claims: claims.map(answerTo), degraded: false }
}
