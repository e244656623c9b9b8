// Installs the real programs that tests and benchmarks run against. Plain JavaScript, so that both can load it.
import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { delimiter, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

const run = promisify(execFile)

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

/** Says what is skipped and how to get it. In CI nothing may be skipped for want of a program. */
function unavailable(what, howToGet) {
  const message = `${what} is not available. ${howToGet}`
  if (process.env.CI) throw new Error(message)
  console.warn(`Skipping: ${message}`)
  return undefined
}

function findProgram(name) {
  const postgres = '/usr/lib/postgresql'
  const versions = existsSync(postgres)
    ? readdirSync(postgres).map((each) => join(postgres, each, 'bin'))
    : []
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', ...versions.reverse()]
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path))
}

/** The path of a program, installed from its Debian package if need be; `undefined` when it cannot be had. */
export async function systemProgram(name, debianPackage = name) {
  if (!findProgram(name) && process.getuid?.() === 0 && findProgram('apt-get')) {
    await exclusively('apt', async () => {
      if (findProgram(name)) return
      const options = { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }, maxBuffer: 2 ** 26 }
      await run('apt-get', ['update', '-qq'], options)
      await run('apt-get', ['install', '-y', '-qq', '--no-install-recommends', debianPackage], options)
    }).catch((error) => console.warn(error.message))
  }
  return findProgram(name) ?? unavailable(name, `On Debian: apt-get install ${debianPackage}`)
}

/**
 * Installs the npm packages that test/tools/NAME lists and returns the folder that holds their node_modules;
 * `undefined` when they cannot be had. They are too heavy to be everyone's development dependencies.
 */
export async function npmTool(name) {
  const source = fileURLToPath(new URL(`../tools/${name}`, import.meta.url))
  const lock = readFileSync(join(source, 'package-lock.json'))
  const hash = createHash('sha256').update(lock).update(process.versions.modules).digest('hex').slice(0, 12)
  const folder = join(cacheRoot, `${name}-${hash}`)
  const done = join(folder, '.installed')
  if (existsSync(done)) return folder
  try {
    await exclusively(`tool-${name}`, async () => {
      if (existsSync(done)) return
      cpSync(source, folder, { recursive: true })
      await run('npm', ['ci', '--no-audit', '--no-fund'], { cwd: folder, maxBuffer: 2 ** 26 })
      writeFileSync(done, '')
    })
    return folder
  } catch (error) {
    return unavailable(name, `"npm ci" in test/tools/${name} failed: ${error.message}`)
  }
}
