// Installs the real programs that tests and benchmarks run against. Plain JavaScript, so that both can load it.
import { execFile } from 'node:child_process'
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { cachedFolder, exclusively, hashOf } from './cache.mjs'
import { extraCertificates } from './certificates.mjs'

const run = promisify(execFile)

/** Options for a test that may be the first to need a program, or wait for another's install. */
export const MAY_INSTALL = { timeout: 900_000 }

/** Says what is skipped and how to get it. In CI nothing may be skipped for want of a program. */
export function unavailable(what, howToGet) {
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

/**
 * The path of a program, installed from its Debian package if need be, or else of the first of `alternatives` that is
 * on PATH; `undefined` when none can be had.
 */
export async function systemProgram(name, debianPackage = name, alternatives = []) {
  if (!findProgram(name) && process.getuid?.() === 0 && findProgram('apt-get')) {
    await exclusively('apt', async () => {
      if (findProgram(name)) return
      const options = { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }, maxBuffer: 2 ** 26 }
      await run('apt-get', ['update', '-qq'], options)
      await run('apt-get', ['install', '-y', '-qq', '--no-install-recommends', debianPackage], options)
    }).catch((error) => console.warn(error.message))
  }
  const found = [name, ...alternatives].map(findProgram).find(Boolean)
  return found ?? unavailable(name, `On Debian: apt-get install ${debianPackage}`)
}

/** A program from this conda-forge package, such as `nodejs=26`, whatever PATH holds; `undefined` when it cannot be had. */
export async function fromCondaForge(name, spec) {
  async function install(folder) {
    const micromamba = findProgram('micromamba')
    if (!micromamba) throw new Error('micromamba is not on PATH.')
    const downloads = join(folder, 'downloads')
    const where = ['--root-prefix', downloads, '--prefix', join(folder, 'env')]
    const from = ['--override-channels', '--channel', 'conda-forge']
    await run(micromamba, ['create', '--yes', '--quiet', ...where, ...from, spec], { maxBuffer: 2 ** 26 })
    rmSync(downloads, { recursive: true, force: true })
  }
  try {
    return join(await cachedFolder(spec.replace('=', '-'), install), 'env/bin', name)
  } catch (error) {
    const ways = `Put it on PATH, or install micromamba, with which the tests get ${spec} from conda-forge.`
    return unavailable(`${name} (${spec})`, `${ways} ${error.message}`)
  }
}

/** The path of a program that Debian lacks: the one on PATH, or else conda-forge's. */
export async function condaProgram(name, spec) {
  return findProgram(name) ?? fromCondaForge(name, spec)
}

/**
 * Installs the npm packages that test/tools/NAME lists and returns the folder that holds their node_modules;
 * `undefined` when they cannot be had. They are too heavy to be everyone's development dependencies.
 */
export async function npmTool(name) {
  const source = fileURLToPath(new URL(`../tools/${name}`, import.meta.url))
  const hash = hashOf(readFileSync(join(source, 'package-lock.json')), process.versions.modules)
  try {
    return await cachedFolder(`${name}-${hash}`, async (folder) => {
      cpSync(source, folder, { recursive: true })
      const env = { ...process.env, ...extraCertificates() }
      await run('npm', ['ci', '--no-audit', '--no-fund'], { cwd: folder, env, maxBuffer: 2 ** 26 })
    })
  } catch (error) {
    return unavailable(name, `"npm ci" in test/tools/${name} failed: ${error.message}`)
  }
}
