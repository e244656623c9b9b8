import type { StoreRequest } from '../../limits/store.ts'
import type { Deadline, Decide, Outcome } from '../shared/backend.ts'
import { tooLate } from '../shared/errors.ts'

const MAX_MERGED_REQUESTS = 1024

interface Job {
  requests: readonly StoreRequest[]
  deadline: Deadline
  resolve(outcomes: Outcome[]): void
  reject(error: unknown): void
}

/**
 * Lets one batch travel at a time, and merges those that arrive meanwhile. A store that reads and then writes
 * would otherwise contend with itself for a busy key, and spend a connection and a commit on each turn.
 * No batch waits, or holds up others, past its deadline.
 */
export function inOneLane(decide: Decide): Decide {
  const waiting: Job[] = []
  let busy = false

  function takeJobs(): Job[] {
    const jobs: Job[] = []
    let size = 0
    while (waiting.length > 0) {
      const [{ requests, deadline, reject }] = waiting
      if (deadline.remainingMs <= 0) {
        reject(tooLate())
      } else {
        size += requests.length
        // Merged batches share the earliest deadline, so one that is nearly out of time must not doom the rest.
        const fits = size <= MAX_MERGED_REQUESTS && deadline.remainingMs <= 2 * jobs[0]?.deadline.remainingMs
        if (jobs.length > 0 && !fits) break
        jobs.push(waiting[0])
      }
      waiting.shift()
    }
    return jobs
  }

  async function run(jobs: Job[], deadline: Deadline): Promise<void> {
    try {
      const outcomes = await decide(
        jobs.flatMap(({ requests }) => requests),
        deadline,
      )
      for (const { requests, resolve } of jobs) resolve(outcomes.splice(0, requests.length))
    } catch (error) {
      for (const { reject } of jobs) reject(error)
    }
  }

  function advance(): void {
    const jobs = takeJobs()
    busy = jobs.length > 0
    if (!busy) return
    const { deadline } = jobs.reduce((a, b) => (b.deadline.remainingMs < a.deadline.remainingMs ? b : a))
    let holds = true
    const leave = (): void => {
      if (!holds) return
      holds = false
      deadline.signal.removeEventListener('abort', leave)
      advance()
    }
    deadline.signal.addEventListener('abort', leave)
    run(jobs, deadline).then(leave)
  }

  return (requests, deadline) =>
    new Promise((resolve, reject) => {
      waiting.push({ requests, deadline, resolve, reject })
      if (!busy) advance()
    })
}
