// The challenge page. It stands at the URL that the visitor asked for, so a reload is the whole way back.

import { SOLUTION_HEADER, SOLVED_HEADER } from '../protocol.ts'
import { solve } from './solve.ts'

type State = 'working' | 'done' | 'noCookies' | 'failed'

const NAME = 'headgate-challenge'
const MAX_ROUNDS = 2
const ROUND_MEMORY_MS = 30_000
const ANSWER_TIMEOUT_MS = 30_000

const find = <T extends HTMLElement>(selector: string): T => document.querySelector(selector) as T
const progress = find<HTMLProgressElement>('progress')
const button = find('button')

function show(state: State): void {
  for (const line of document.querySelectorAll<HTMLElement>('p[id]')) line.hidden = line.id !== state
  button.hidden = state === 'working' || state === 'done'
  progress.hidden = !button.hidden
}

function keepsCookies(): boolean {
  try {
    // biome-ignore lint/suspicious/noDocumentCookie: plain HTTP has no Cookie Store API
    document.cookie = `${NAME}=1; Max-Age=5; SameSite=Lax`
    return document.cookie.includes(NAME)
  } catch {
    return false
  }
}

/** How many times in a row this tab has reloaded itself only to come back here. */
function countRounds(): number {
  try {
    const [count, time] = JSON.parse(sessionStorage[NAME])
    // From when this load began, so that a slow one does not wipe the count.
    return Math.abs(Date.now() - performance.now() - time) < ROUND_MEMORY_MS ? count : 0
  } catch {
    return 0
  }
}

function noteRounds(count: number): boolean {
  try {
    sessionStorage[NAME] = JSON.stringify([count, Date.now()])
    return true
  } catch {
    return false
  }
}

async function run(): Promise<void> {
  const rounds = countRounds()
  if (!keepsCookies()) return show('noCookies')
  if (rounds >= MAX_ROUNDS) return show('failed')
  show('working')
  const solution = await solve(JSON.parse(find('#puzzle').textContent as string), (share) => {
    progress.value = share
  })
  const { headers } = await fetch(location.origin + location.pathname + location.search, {
    headers: { [SOLUTION_HEADER]: solution, accept: 'text/html' },
    cache: 'no-store',
    redirect: 'manual',
    signal: AbortSignal.timeout?.(ANSWER_TIMEOUT_MS),
  })
  // A reload that cannot be counted could go on for ever, so it is left to the visitor.
  const isSolved = headers.has(SOLVED_HEADER)
  if (isSolved) show('done')
  if (noteRounds(rounds + 1)) location.reload()
  else if (isSolved) button.hidden = false
  else show('failed')
}

button.onclick = () => {
  noteRounds(0)
  location.reload()
}
run().catch(() => show('failed'))
