// Runs with each test file that shares a process, so that the next one starts as it would in a new process.
import { afterAll, expect, vi } from 'vitest'

const processState = () => ({
  folder: process.cwd(),
  env: { ...process.env },
  globals: Object.getOwnPropertyNames(globalThis)
    .filter((name) => !name.startsWith('__'))
    .sort(),
  builtIns: [Date, setTimeout, fetch, console.warn, console.error, Math.random],
})

const atStart = processState()

afterAll(() => {
  vi.useRealTimers().restoreAllMocks().unstubAllGlobals().unstubAllEnvs()
  // What copies of headgate in one process tell each other.
  for (const key of Object.getOwnPropertySymbols(globalThis))
    if (key.description?.startsWith('headgate.')) Reflect.deleteProperty(globalThis, key)
  expect(processState(), 'Undo this, or take the file out of test/support/shared-process.ts').toEqual(atStart)
})
