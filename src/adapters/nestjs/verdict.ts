import type { AppGuards } from './guard.ts'

/** What the app's guards said, kept until the gate has had its word. */
export interface GuardVerdict {
  readonly outcome: 'passed' | 'rejected'
  /** Returns or throws as the guards did. */
  repeat(): boolean
}

export const runGuards = (guards: AppGuards): Promise<GuardVerdict> =>
  guards().then(
    (passed) => ({ outcome: passed ? 'passed' : 'rejected', repeat: () => passed }),
    (error) => ({
      outcome: 'rejected',
      repeat() {
        throw error
      },
    }),
  )

/** A limit's function may count on the user that a guard supplies, so its failure must not hide that guard's 401. */
export async function conclude(verdict: GuardVerdict, check: Promise<void> | undefined): Promise<void> {
  try {
    await check
  } catch (error) {
    if (verdict.outcome === 'passed') throw error
  }
}
