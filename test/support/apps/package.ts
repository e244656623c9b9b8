import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { hashOf } from '../cache.mjs'
import { projectRoot, type RunOptions, runProgram } from '../cli.ts'
import { cached, hashOfFolder } from './cache.ts'

const readJson = (file: string) => JSON.parse(readFileSync(join(projectRoot, file), 'utf8'))

export async function runOrThrow(program: string, args: string[], options: RunOptions) {
  const { code, stdout, stderr } = await runProgram(program, args, options)
  if (code === 0) return stdout
  throw new Error(`"${program} ${args.join(' ')}" failed in ${options.cwd}:\n${stdout}\n${stderr}`)
}

/** Packs a copy, because some versions of npm run `prepare` regardless and would rebuild dist under other tests. */
async function pack(folder: string) {
  const { scripts: _, ...manifest } = readJson('package.json')
  const copy = join(folder, 'source')
  for (const name of manifest.files) {
    if (existsSync(join(projectRoot, name)))
      cpSync(join(projectRoot, name), join(copy, name), { recursive: true })
  }
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest, null, 2))
  const args = ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder]
  const tarball = await runOrThrow('npm', args, { cwd: copy })
  rmSync(copy, { recursive: true })
  return join(folder, tarball.trim())
}

/** Where the lock file puts the packages that a user's install would bring along. */
function runtimePackages() {
  const { packages } = readJson('package-lock.json')
  return Object.keys(packages).filter((path) => {
    const { dev, devOptional, optional, peer } = packages[path]
    return path !== '' && !dev && !devOptional && !optional && !peer
  })
}

/** The unpacked tarball with its runtime dependencies inside, ready to be an app's node_modules/headgate. */
export async function packedHeadgate() {
  const dist = join(projectRoot, 'dist')
  if (!existsSync(dist)) throw new Error('There is no dist folder. Run "npm run build" first.')
  const manifests = ['package.json', 'package-lock.json'].map((file) => readFileSync(join(projectRoot, file)))
  const hash = hashOf(hashOfFolder(dist), ...manifests)
  const entry = await cached('headgate', hash, async (folder) => {
    await runOrThrow('tar', ['-xzf', await pack(folder)], { cwd: folder })
    mkdirSync(join(folder, 'package/node_modules'))
    for (const path of runtimePackages()) {
      cpSync(join(projectRoot, path), join(folder, 'package', path), { recursive: true, dereference: true })
    }
  })
  const { name, version } = readJson('package.json')
  return { folder: join(entry, 'package'), tarball: join(entry, `${name}-${version}.tgz`), hash }
}
