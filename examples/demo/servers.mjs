// Three gates that share one store in this process, as three servers would share a Redis, with a past behind them.
import { createGate, memoryStore } from 'headgate'
import { MemoryDocuments } from '../../dist/limits/memory/documents.js'
import { seedUsage, TRIAL_SIZE, withCustomers } from './customers.mjs'

const NAMES = ['web-1', 'web-2', 'web-3']

/** One server's connection to the store. An app names a Redis or a database here. @returns {object} */
function connectionTo(memory, documents) {
  const methods = ['decide', 'bans', 'clear', 'keys'].map((name) => [name, memory[name].bind(memory)])
  return { shared: true, settles: true, documents, ...Object.fromEntries(methods) }
}

/** What some operators did before the demo began. @param {import('headgate').Gate} gate @returns {Promise<void>} */
async function seedChanges(gate) {
  await gate.maintenance(true, { duration: '15m', actor: 'on-call', reason: 'Database upgrade' })
  await gate.maintenance(false, { actor: 'on-call', reason: 'The upgrade is done' })
  await gate.ban('192.0.2.128/25', '1d', { actor: 'security', reason: 'Card testing from a hosting network' })
  await gate.override('globex', {
    limit: 'monthly',
    size: TRIAL_SIZE,
    duration: '14d',
    actor: 'sales',
    reason: 'Trial of the larger plan',
  })
}

/** @param {object} sitePolicy @returns {Promise<import('headgate').Gate[]>} */
export async function startServers(sitePolicy) {
  const policy = withCustomers(sitePolicy)
  const memory = memoryStore()
  const documents = new MemoryDocuments()
  await seedUsage({ ...policy, store: memory })
  const gates = NAMES.map((name) =>
    createGate({ ...policy, store: connectionTo(memory, documents), fleet: { name } }),
  )
  await seedChanges(gates[0])
  return gates
}
