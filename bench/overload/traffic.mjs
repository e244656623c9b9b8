import { Agent, get } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'

export const DEADLINE_MS = 500
/** Three in ten are low, six normal and one critical. */
const pathFor = (lot) => (lot < 0.3 ? '/feed' : lot < 0.9 ? '/page' : '/checkout')

/** @param {number} port @param {string} path @param {Agent} agent @returns {Promise<number>} 0 without an answer */
function ask(port, path, agent) {
  return new Promise((resolve) => {
    get({ host: '127.0.0.1', port, path, agent }, (response) =>
      response.resume().on('close', () => resolve(response.statusCode)),
    ).on('error', () => resolve(0))
  })
}

/** What the app serves when 40 clients keep it busy. @param {number} port @returns {Promise<number>} a second */
export async function measureCapacity(port, seconds = 3) {
  const agent = new Agent({ keepAlive: true })
  const from = performance.now() + 1000
  const to = from + seconds * 1000
  let served = 0
  async function client() {
    while (performance.now() < to)
      if ((await ask(port, '/page', agent)) === 200 && performance.now() > from && performance.now() < to)
        served++
  }
  await Promise.all(Array.from({ length: 40 }, client))
  agent.destroy()
  return served / seconds
}

/**
 * Sends requests at random moments, whatever becomes of those before, and times each from when it was due.
 * @param {number} port @param {number} rate @param {number} seconds @param {boolean} keepAlive
 * @returns {Promise<{ path: string, status: number, ms: number }[]>}
 */
export async function offer(port, rate, seconds, keepAlive) {
  const agent = new Agent({ keepAlive })
  const outcomes = []
  const end = performance.now() + seconds * 1000
  for (let due = performance.now(); due < end; due += (-1000 * Math.log(1 - Math.random())) / rate) {
    if (due > performance.now()) await sleep(due - performance.now())
    const [outcome, sentAt] = [{ path: pathFor(Math.random()), status: 0, ms: Infinity }, due]
    outcomes.push(outcome)
    ask(port, outcome.path, agent).then((status) =>
      Object.assign(outcome, { status, ms: performance.now() - sentAt }),
    )
  }
  await sleep(DEADLINE_MS)
  agent.destroy()
  return outcomes.map((outcome) => ({ ...outcome }))
}
