import { BEHAVIOURS } from './behaviours.ts'
import type { Check } from './check.ts'
import { DOCUMENT_BEHAVIOURS } from './documents.ts'
import { SCENARIOS } from './scenarios.ts'
import { SETTLING_BEHAVIOURS } from './settling/behaviours.ts'
import { SETTLING_SCENARIOS } from './settling/scenarios.ts'
import { settlesAsMemory } from './settling/traffic.ts'
import { sameAsMemory } from './traffic.ts'

/** The cases are listed before there is a store, so one that does not settle passes these without being asked. */
function ifItSettles([name, check]: [string, Check]): [string, Check] {
  return [`if it settles, ${name}`, async (store, own) => (store.settles ? check(store, own) : undefined)]
}

function ifItHasDocuments([name, check]: (typeof DOCUMENT_BEHAVIOURS)[number]): [string, Check] {
  return [
    `if it has documents, ${name}`,
    async (store, own) => store.documents && check(store.documents, own, store),
  ]
}

/**
 * Every check of the kit, with its name. On Redis a list of bans walks the whole database, so for one that is in use,
 * `sparesListing` has random traffic ask for it only at its end, and only where it can ban.
 */
export function listChecks(seed: number, { sparesListing = false } = {}): [string, Check][] {
  const traffic = SCENARIOS.map(([name, each], index): [string, Check] => [
    `decides as memory does: ${name}`,
    sameAsMemory(each, seed * 1000 + index, sparesListing),
  ])
  const settling = SETTLING_SCENARIOS.map(([name, each], index): [string, Check] => [
    `does so as memory does: ${name}`,
    settlesAsMemory(each, seed * 1000 + 500 + index),
  ])
  return [
    ...traffic,
    ...BEHAVIOURS,
    ...[...settling, ...SETTLING_BEHAVIOURS].map(ifItSettles),
    ...DOCUMENT_BEHAVIOURS.map(ifItHasDocuments),
  ]
}

/** A limit's name that no earlier run has used. */
export function freshName(): string {
  return `kit${Math.random().toString(36).slice(2, 12)}`
}
