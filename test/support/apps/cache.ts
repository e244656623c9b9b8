import {
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  symlinkSync,
  utimesSync,
} from 'node:fs'
import { join, relative } from 'node:path'
import { cachedFolder, cacheRoot, exclusively, hashOf, removeCached } from '../cache.mjs'

const entries = join(cacheRoot, 'apps')
const ALWAYS_KEPT = 2
/** Longer than any test file runs, so that nothing is pruned from under another checkout. */
const IDLE_MS = 30 * 60_000

export function hashOfFolder(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
  return hashOf(...files.sort().flatMap((file) => [file, readFileSync(join(folder, file))]))
}

/** Copies a tree as hard links, which takes no space. Bundlers would follow a symbolic link out of the app. */
export function linkTree(from: string, to: string) {
  mkdirSync(to, { recursive: true })
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)]
    if (entry.isDirectory()) linkTree(source, target)
    else if (entry.isSymbolicLink()) symlinkSync(readlinkSync(source), target)
    else linkSync(source, target)
  }
}

function prune(kind: string) {
  const others = readdirSync(entries)
    .filter((name) => name.startsWith(`${kind}@`))
    .map((name) => join(entries, name))
    .map((folder) => ({ folder, usedAt: statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
    .sort((first, second) => second.usedAt - first.usedAt)
    .slice(ALWAYS_KEPT)
  for (const { folder, usedAt } of others) {
    if (Date.now() - usedAt >= IDLE_MS) removeCached(folder)
  }
}

/** The folder that `fill` made for this hash, now or in an earlier run. Old folders of its kind are removed. */
export async function cached(
  kind: string,
  hash: string,
  fill: (folder: string) => Promise<void>,
): Promise<string> {
  const name = `${kind}@${hash}`
  // Only this is done under the kind's lock, so that two apps of one kind can be built side by side.
  await exclusively(`app-${kind}`, async () => {
    mkdirSync(join(entries, name), { recursive: true })
    utimesSync(join(entries, name), new Date(), new Date())
    prune(kind)
  })
  return cachedFolder(`apps/${name}`, fill)
}
