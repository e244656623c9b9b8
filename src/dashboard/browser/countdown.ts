import { type Content, element } from './dom.ts'
import { dayAndClock, timeLeft } from './wording.ts'

/** Counts from the server's time left and not from its end time, so that a wrong clock here does not matter. */
export function countdown(remainingMs: number): HTMLElement {
  const made = element('span.whole', timeLeft(remainingMs))
  made.dataset.ends = `${Date.now() + remainingMs}`
  return made
}

export function untilEnd({
  remainingMs,
  endsAt,
}: {
  remainingMs: number | null
  endsAt: number | null
}): Content[] {
  if (remainingMs === null || endsAt === null) return ['No end']
  return [countdown(remainingMs), element('small.whole', `until ${dayAndClock(endsAt)}`)]
}

export function startCountdowns(): void {
  setInterval(() => {
    for (const each of document.querySelectorAll<HTMLElement>('[data-ends]')) {
      const text = timeLeft(Number(each.dataset.ends) - Date.now())
      if (each.textContent !== text) each.textContent = text
    }
  }, 1000)
}
