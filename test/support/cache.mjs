// What tests install and build, kept between runs and shared among checkouts.
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

const COMPLETE = '.complete'

/** Outside the checkout, so that a fresh clone reuses installs and builds. */
export const cacheRoot = process.env.HEADGATE_TEST_CACHE ?? join(homedir(), '.cache', 'headgate-tests')

function isAbandoned(lockFile) {
  try {
    const owner = Number(readFileSync(lockFile, 'utf8'))
    if (owner) process.kill(owner, 0)
    return false
  } catch (error) {
    return error.code === 'ESRCH'
  }
}

/** Runs `work` while no other process runs work of the same name. */
export async function exclusively(name, work) {
  mkdirSync(cacheRoot, { recursive: true })
  const lockFile = join(cacheRoot, `${name}.lock`)
  for (;;) {
    try {
      writeFileSync(lockFile, String(process.pid), { flag: 'wx' })
      break
    } catch (error) {
      if (error.code !== 'EEXIST') throw error
      if (isAbandoned(lockFile)) rmSync(lockFile, { force: true })
      else await sleep(250)
    }
  }
  try {
    return await work()
  } finally {
    rmSync(lockFile, { force: true })
  }
}

/** @param {...(string | Buffer)} parts */
export function hashOf(...parts) {
  const hash = createHash('sha256')
  for (const part of parts) hash.update(`${part.length}:`).update(part)
  return hash.digest('hex').slice(0, 12)
}

/** The folder of this name in the cache, which `fill` has made now or in an earlier run. */
export async function cachedFolder(name, fill) {
  const folder = join(cacheRoot, name)
  const complete = join(folder, COMPLETE)
  if (existsSync(complete)) return folder
  await exclusively(name.replace('/', '-'), async () => {
    if (existsSync(complete)) return
    rmSync(folder, { recursive: true, force: true })
    mkdirSync(folder, { recursive: true })
    await fill(folder)
    writeFileSync(complete, '')
  })
  return folder
}

/** Should this be interrupted, what is left is not taken for complete. */
export function removeCached(folder) {
  rmSync(join(folder, COMPLETE), { force: true })
  rmSync(folder, { recursive: true, force: true })
}
