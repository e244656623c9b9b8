import { isRunning, KEEP_MS, type Mark, type Roll, type ServerFacts } from './format.ts'

const RUNNING_ROWS = 40
const ENDED_ROWS = 4
const MARKS = 128

/** A slot's servers once `facts` has been heard. Those past its bounds keep a mark, and their requests stay counted. */
export function withServer(roll: Roll, facts: ServerFacts): Roll {
  const now = facts.heardAt
  const others = roll.servers.filter(({ id }) => id !== facts.id).sort((a, b) => b.heardAt - a.heardAt)
  const running = others.filter((each) => isRunning(each, now))
  const ended = others.filter((each) => !isRunning(each, now) && each.heardAt > now - KEEP_MS)
  const servers = [facts, ...running.slice(0, RUNNING_ROWS - 1), ...ended.slice(0, ENDED_ROWS)]
  const all = others
    .filter((each) => !servers.includes(each))
    .map(({ id, batch, heardAt }): Mark => [id, batch, heardAt])
    .concat(roll.marks.filter(([id]) => id !== facts.id))
    .sort((a, b) => b[2] - a[2])
  const marks = all.slice(0, MARKS).filter(([, , heardAt]) => heardAt > now - KEEP_MS)
  return { servers, marks, forgottenAt: Math.max(roll.forgottenAt, all[marks.length]?.[2] ?? 0) }
}
